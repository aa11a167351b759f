"""`make test-kernel`: installs a wheel of lumen in a QEMU guest, and runs the checks of `guest/` on each kernel."""

import argparse
import base64
import io
import os
import subprocess
import sys
import tarfile
import tempfile
import time
from pathlib import Path

from tests.kernel.recipe import hex_recipe
from tests.manual.test_install import wheel_of_the_sdist
from tests.needs import ROOT, SHARED

KERNELS = ("6.1", "6.12")
VM = SHARED / "rigs/vm/vm"

# The rig takes one shell script, and starts it again after a reboot.
SCRIPT = """\
base64 -d > /root/checks.tar <<'END'
{archive}END
python -m tarfile -e /root/checks.tar /root && exec python -u -m guest
"""


def guest_script():
    with tarfile.open(fileobj=(archive := io.BytesIO()), mode="w:gz") as tar:
        for path in Path(__file__).with_name("guest").glob("*.py"):
            tar.add(path, f"guest/{path.name}")
        recipe, entry = hex_recipe().encode(), tarfile.TarInfo("recipe.sh")
        entry.size = len(recipe)
        tar.addfile(entry, io.BytesIO(recipe))
    return SCRIPT.format(archive=base64.encodebytes(archive.getvalue()).decode())


def passes_on(kernel, wheel, script):
    defaults = {"VM_DIR": str(ROOT / "build/vm"), "VM_TIMEOUT": "1800"}
    environment = {**defaults, **os.environ, "VM_KERNEL": kernel}
    print(f"== Linux {kernel}", flush=True)
    steps = (["build", wheel], ["run", script])
    return all(subprocess.run([VM, *step], env=environment).returncode == 0 for step in steps)


def main():
    parser = argparse.ArgumentParser(prog="python -m tests.kernel", description=__doc__)
    parser.add_argument("--kernel", action="append", choices=KERNELS, help="default: all")
    parser.add_argument("--wheel", type=Path, help="test this one, instead of the checkout")
    arguments = parser.parse_args()
    if not VM.exists():
        parser.error(f"needs ../{VM.relative_to(ROOT.parent)} beside the checkout")
    verdicts = []
    with tempfile.TemporaryDirectory() as folder:
        wheel = arguments.wheel or wheel_of_the_sdist(Path(folder))
        (script := Path(folder, "script")).write_text(guest_script())
        for kernel in arguments.kernel or KERNELS:
            began = time.monotonic()
            verdicts.append((kernel, passes_on(kernel, wheel, script), time.monotonic() - began))
    for kernel, passed, seconds in verdicts:
        print(f"Linux {kernel}: {'passed' if passed else 'FAILED'} in {seconds:.0f} s")
    sys.exit(not all(passed for _, passed, _ in verdicts))


if __name__ == "__main__":
    main()
