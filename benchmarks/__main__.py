"""Run the benchmarks named, or all of them: `python -m benchmarks [NAME]...`. Exits 1 on a missed target."""

import os
import subprocess
import sys
from importlib import import_module
from pathlib import Path


def main() -> int:
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    files = sorted(Path(__file__).parent.glob("[a-z]*.py"))
    known = [file.stem for file in files if "\ndef measure(" in file.read_text()]
    if strangers := set(sys.argv[1:]) - set(known):
        sys.exit(f"no benchmark called {min(strangers)}; choose from {', '.join(known)}")
    if len(names := sys.argv[1:] or known) > 1:
        # Each gets a process of its own, because a child's peak memory counts that of its parent.
        return max(subprocess.call([sys.executable, "-m", "benchmarks", name]) for name in names)
    module, missed = import_module(f"benchmarks.{names[0]}"), 0
    print(f"{names[0]}: {(module.__doc__ or '').splitlines()[0]}", flush=True)
    for figure in module.measure():
        print(figure, flush=True)
        missed += not figure.holds
    return int(missed > 0)


sys.exit(main())
