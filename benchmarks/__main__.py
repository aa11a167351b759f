"""Run the benchmarks named, or all of them: `python -m benchmarks [NAME]...`. Exits 1 on a missed target."""

import os
import sys
from importlib import import_module
from pathlib import Path


def main() -> int:
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    files = sorted(Path(__file__).parent.glob("[a-z]*.py"))
    known = [file.stem for file in files if "\ndef measure(" in file.read_text()]
    if strangers := set(sys.argv[1:]) - set(known):
        sys.exit(f"no benchmark called {min(strangers)}; choose from {', '.join(known)}")
    missed = 0
    for name in sys.argv[1:] or known:
        module = import_module(f"benchmarks.{name}")
        print(f"{name}: {(module.__doc__ or '').splitlines()[0]}", flush=True)
        for figure in module.measure():
            print(figure, flush=True)
            missed += not figure.holds
    return int(missed > 0)


sys.exit(main())
