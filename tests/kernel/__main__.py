"""`make test-kernel`: installs a wheel of lumen in a QEMU guest, and runs the checks of `guest/` on each kernel."""

import argparse
import base64
import io
import os
import shutil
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
PARTS = ("chips", "handheld")  # each has a guest of its own; see guest/__main__.py
HERE = Path(__file__).parent
VM = SHARED / "rigs/vm/vm"

# The rig takes one shell script, and starts it again after a reboot.
SCRIPT = """\
base64 -d > /root/checks.tar <<'END'
{archive}END
python -m tarfile -e /root/checks.tar /root && exec python -u -m guest {part}
"""


def guest_script(part, modules):
    with tarfile.open(fileobj=(archive := io.BytesIO()), mode="w:gz") as tar:
        for path in (*HERE.glob("guest/*.py"), *modules):
            tar.add(path, f"guest/{path.name}")
        recipe, entry = hex_recipe().encode(), tarfile.TarInfo("recipe.sh")
        entry.size = len(recipe)
        tar.addfile(entry, io.BytesIO(recipe))
    return SCRIPT.format(archive=base64.encodebytes(archive.getvalue()).decode(), part=part)


def built_modules(sources, folder):
    """The handheld's devices, and the class of camera flashes, which Debian leaves out."""
    folder.mkdir()
    shutil.copy(HERE / "handheld.c", folder)
    for name in ("led-class-flash.c", "leds.h"):
        shutil.copy(sources / "src/drivers/leds" / name, folder)
    (folder / "Kbuild").write_text("obj-m += handheld.o led-class-flash.o\n")
    (headers,) = sources.glob("usr/src/linux-headers-*-amd64")
    options = [
        f"M={folder}",
        "CONFIG_DEBUG_INFO_BTF_MODULES=",
        "KCFLAGS=-g0 -DCONFIG_LEDS_CLASS_FLASH_MODULE",
    ]
    subprocess.run(["make", "-s", "-C", headers, *options, "modules"], check=True)
    return list(folder.glob("*.ko"))


def passes_on(kernel, parts, wheel, folder):
    defaults = {"VM_DIR": str(ROOT / "build/vm"), "VM_TIMEOUT": "1800"}
    environment = {**defaults, **os.environ, "VM_KERNEL": kernel, "VM_KEEP": "1"}
    sources = Path(environment["VM_DIR"], f"kernel-{kernel}.work").resolve()
    if not sources.exists():  # the rig fetches them only for a kernel that it has yet to build
        shutil.rmtree(sources.with_suffix(""), ignore_errors=True)

    def vm(*arguments):
        return subprocess.run([VM, *arguments], env=environment).returncode == 0

    print(f"== Linux {kernel}", flush=True)
    if not vm("build", wheel):
        return False
    modules, verdicts = built_modules(sources, folder / kernel), []
    for part in parts:
        (script := folder / "script").write_text(guest_script(part, modules))
        verdicts.append(vm("run", script))
    return all(verdicts)


def main():
    parser = argparse.ArgumentParser(prog="python -m tests.kernel", description=__doc__)
    parser.add_argument("--kernel", action="append", choices=KERNELS, help="default: all")
    parser.add_argument("--part", action="append", choices=PARTS, help="default: all")
    parser.add_argument("--wheel", type=Path, help="test this one, instead of the checkout")
    arguments = parser.parse_args()
    if not VM.exists():
        parser.error(f"needs ../{VM.relative_to(ROOT.parent)} beside the checkout")
    verdicts = []
    with tempfile.TemporaryDirectory() as folder:
        wheel = arguments.wheel or wheel_of_the_sdist(Path(folder))
        for kernel in arguments.kernel or KERNELS:
            began = time.monotonic()
            passed = passes_on(kernel, arguments.part or PARTS, wheel, Path(folder))
            verdicts.append((kernel, passed, time.monotonic() - began))
    for kernel, passed, seconds in verdicts:
        print(f"Linux {kernel}: {'passed' if passed else 'FAILED'} in {seconds:.0f} s")
    sys.exit(not all(passed for _, passed, _ in verdicts))


if __name__ == "__main__":
    main()
