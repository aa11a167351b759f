"""One device's files, as its driver reaches them: through the chip's port."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

from lumen.bus import Port, Read, Write

if TYPE_CHECKING:
    from ..linux_leds import Backlight, KernelLeds, Led

_SHORT, _PAGE = 32, 4096  # bytes; sysfs gives a page at most


class Files:
    def __init__(self, chip: "KernelLeds", device: "Led | Backlight", port: Port) -> None:
        self._chip, self._device, self._port = chip, device, port

    async def read(self, *names: str) -> list[str]:
        """The whole of each file that lists channels, and the beginning of any other. Empty if it is not there."""
        texts = []
        for name, data in zip(names, await self._read(names, _SHORT), strict=True):
            length = _SHORT
            while name.startswith("multi_") and len(data) == length < _PAGE:
                (data,) = await self._read([name], length := 2 * length)
            texts.append(data.decode(errors="replace").strip())
        return texts

    async def write(self, texts: Iterable[tuple[str, object]]) -> None:
        await send(self._port, self.writes(texts))

    def writes(self, texts: Iterable[tuple[str, object]]) -> list[Write]:
        return [Write(self._register(name), f"{text}\n".encode()) for name, text in texts]

    async def _read(self, names: Iterable[str], length: int) -> list[bytes]:
        """Past the port, which would split a long read over several registers. Here those are other files."""
        port, contents = self._port, []

        def done(transfer: Any) -> None:
            contents.append(transfer.data)
            for tap in port.taps:
                tap(transfer)

        await port.bus.run(port.address, [Read(self._register(name), length) for name in names], done)
        return contents

    def _register(self, name: str) -> int:
        return self._chip.register(self._device, name)


async def send(port: Port, writes: Iterable[Write]) -> None:
    async with port.batch() as batch:
        for write in writes:
            batch.send(write)
