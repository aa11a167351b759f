"""A folder laid out as /sys/class is, and an engine on it or on the simulator of it."""

from contextlib import asynccontextmanager

import anyio
import pytest

from lumen.board import Hardware, parse_board
from lumen.engine.core import open_engine
from lumen.engine.status import status_of
from lumen.plugins.linux_leds import KernelLeds

in_real_time = pytest.mark.parametrize("anyio_backend", ["asyncio"])  # the real bus is a thread
on_both = pytest.mark.parametrize("simulate", [False, True], ids=["files", "simulator"])


def rgb(output):
    return [f"{output}_{color}" for color in "rgb"]


class Sysfs:
    def __init__(self, folder):
        self.folder, self.engine = folder, None

    def led(self, name, **files):
        usual = {"brightness": 0, "max_brightness": 255, "trigger": "[none] timer heartbeat"}
        if index := files.get("multi_index"):
            usual["multi_intensity"] = " ".join("0" for _ in index.split())
        return self._device("leds", name, usual | files)

    def backlight(self, name="panel", **files):
        usual = {"brightness": 512, "max_brightness": 1023, "bl_power": 0, "scale": "linear"}
        return self._device("backlight", name, usual | files)

    def text_of_board(self, leds="", backlights="", **lights):
        """Each light is its outputs, or those and more keys."""
        text = 'version = 1\n[chips.kernel]\ntype = "linux-leds"\nbus = "sysfs"\n'
        text += f'root = "{self.folder}/leds"\nleds = [{leds}]\nbacklights = [{backlights}]\n'
        for name, light in lights.items():
            outputs, more = light if isinstance(light, tuple) else (light, "")
            text += f'[lights.{name}]\nchip = "kernel"\noutputs = {outputs}\n{more}\n'
        return text

    def board(self, *devices, **more):
        return parse_board(self.text_of_board(*devices, **more), chip_types=[KernelLeds])

    @asynccontextmanager
    async def running(self, board, simulate=False, **options):
        with Hardware(board, simulate=simulate) as hardware, anyio.fail_after(30):
            async with open_engine(hardware, **options) as self.engine:
                await self.engine.chips.settled()
                yield self.engine

    async def play(self, light, effect, **options):
        job = self.engine.play(light, effect, **options)
        await self.engine.chips.settled()
        return job

    async def until(self, condition):
        while not condition():
            await anyio.sleep(0.005)

    @property
    def status(self):
        return status_of(self.engine)

    @property
    def health(self):
        return self.status.chips["kernel"].health

    def __getitem__(self, path):
        name, file = path.split("/")
        if simulator := self.engine and self.engine.hardware.bench.simulators.get("kernel"):
            return simulator.files(name)[file]
        return (next(self.folder.glob(f"*/{name}")) / file).read_text().strip()

    def __setitem__(self, path, text):
        name, file = path.split("/")
        if simulator := self.engine and self.engine.hardware.bench.simulators.get("kernel"):
            simulator.files(name)[file] = str(text)
        else:
            (next(self.folder.glob(f"*/{name}")) / file).write_text(f"{text}\n")

    def _device(self, kind, name, files):
        """A file given as None is left out. The folder appears whole, as the kernel's do."""
        (made := self.folder / "new").mkdir()
        for file, text in files.items():
            if text is not None:
                (made / file).write_text(f"{text}\n")
        (self.folder / kind).mkdir(exist_ok=True)
        return made.rename(self.folder / kind / name)


def writes_of(engine):
    """A list that gets the file and the text of each write from now on."""
    chip, written = engine.board.chips["kernel"], []

    def note(transfer):
        if transfer.op == "write":
            written.append((chip.file_at(transfer.register)[1], transfer.data.decode().strip()))

    engine.runners["kernel"].driver.port.taps.append(note)
    return written
