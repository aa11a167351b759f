"""Recorded bus traffic in the datasheets' words: which chip, which register, which fields."""

import re
from collections.abc import Callable, Iterator, Mapping
from functools import lru_cache
from os import PathLike
from typing import NamedTuple

from lumen.board.chiptable import ChipTypes
from lumen.board.file import load_board
from lumen.board.model import Board
from lumen.bus.captures import Exchange, read_capture
from lumen.bus.transfers import Transfer
from lumen.chips import Chip
from lumen.errors import InputError, printable, quoted, unknown

# With no board, an address tells the part. The LP39542 has the LP3952's addresses and all of its registers.
_BY_ADDRESS = ("lp5521", "lp55281", "lp39542")


class Decoded(NamedTuple):
    """An exchange, with a line of `text` for each register or word. `chip` is None for a foreign device."""

    exchange: Exchange
    label: str
    chip: Chip | None
    text: tuple[str, ...]


class Decoder:
    """Finds each device's part in `given` (by name or address), on the board, or else by its address.

    Without a board, a trace's names are those of the built-in handheld. `sample_rate` gives times to a capture.
    """

    def __init__(
        self,
        board: Board | None = None,
        given: Mapping[str, str] | None = None,
        sample_rate: float | None = None,
    ) -> None:
        self._board = board
        self._types = ChipTypes(())
        self._sample_rate = sample_rate
        self._chips: dict[str | int | None, Chip | None] = {None: None}  # those that are `given`
        self._found: dict[tuple[str | int, int | None], Chip | None] = {}
        self._high_bytes: dict[str, tuple[int, int]] = {}  # by chip: a word's address and first half
        for device, part in (given or {}).items():
            self._assign(_device(device), part.strip().lower())

    def transfers(self, path: str | PathLike[str]) -> Iterator[tuple[Chip, Transfer]]:
        """What the known chips took part in, each with its chip, ready to be replayed."""
        for exchange in self._timed(path):
            if (
                (chip := self.chip(exchange.device, exchange.bus))
                and exchange.register is not None
                and exchange.data
            ):
                if exchange.t is None:
                    raise InputError(
                        f"{printable(str(path))}:{exchange.line}: has no time; run sigrok-cli with "
                        "--protocol-decoder-samplenum, and give the --samplerate"
                    )
                yield chip, Transfer(exchange.t, exchange.op, exchange.register, exchange.data)

    def decode(self, path: str | PathLike[str]) -> Iterator[Decoded]:
        for exchange in self._timed(path):
            chip, device = self.chip(exchange.device, exchange.bus), exchange.device
            label = chip.name if chip else f"{device:#04x}" if isinstance(device, int) else device or "?"
            text = [*self._spell(chip, exchange), *([f"({exchange.note})"] if exchange.note else [])]
            yield Decoded(exchange, printable(label), chip, tuple(text) or ("(no data)",))

    def chip(self, device: str | int | None, bus: int | None = None) -> Chip | None:
        """The chip of this name, or at this address of this I2C bus, if it is one that lumen knows."""
        if device in self._chips or device is None:
            return self._chips[device]
        if (device, bus) not in self._found:
            self._found[device, bus] = (
                self._named(device) if isinstance(device, str) else self._at(device, bus)
            )
        return self._found[device, bus]

    def _assign(self, device: str | int, part: str) -> None:
        chips = self._board.chips if self._board else {}
        if part in chips:
            self._chips[device] = chips[part]
        elif part in self._types.names:
            name = device if isinstance(device, str) else f"{part}@{device:#04x}"
            self._chips[device] = self._types[part](name=name)
        else:
            raise unknown("chip or type", part, [*chips, *self._types.names])

    def _named(self, name: str) -> Chip | None:
        self._board = self._board or load_board(None)
        if name not in self._board.chips and name in self._types.names:
            return self._types[name](name=name)
        return self._board.chips.get(name)

    def _at(self, address: int, bus: int | None) -> Chip | None:
        if self._board is None:
            kinds = (self._types[part] for part in _BY_ADDRESS)
            kind = next((kind for kind in kinds if address in kind.ADDRESSES), None)
            return kind(name=f"{kind.TYPE}@{address:#04x}", address=address) if kind else None
        found = [chip for chip in self._board.chips.values() if address and chip.address == address]
        if bus is not None:
            found = [chip for chip in found if chip.bus in (f"i2c:{bus}", "sim")]
        if len(found) > 1:
            names = " and ".join(chip.name for chip in found)
            raise InputError(
                f"{names} are at {address:#04x}; choose, as in --chip {address:#04x}={found[0].name}"
            )
        return found[0] if found else None

    def _timed(self, path: str | PathLike[str]) -> Iterator[Exchange]:
        for exchange in read_capture(path):
            if self._sample_rate and exchange.sample is not None:
                yield exchange._replace(t=exchange.sample / self._sample_rate)
            else:
                yield exchange

    def _spell(self, chip: Chip | None, exchange: Exchange) -> Iterator[str]:
        register, data = exchange.register, exchange.data
        if chip is None or register is None:
            written = bytes([register]) if register is not None and exchange.op == "write" else b""
            source = f"from {register:#04x}: " if register is not None and not written else ""
            yield from [source + (written + data).hex(" ")] if written or data else []
            return
        words, describe = _WORDS.get(chip.TYPE, (range(0), _command))
        for address, byte in enumerate(data, register):
            at, high = self._high_bytes.pop(chip.name, (None, 0))
            if address in words and address % 2 == 0:
                self._high_bytes[chip.name] = address, byte
                if address + 1 < register + len(data):
                    continue  # the line for the whole word describes this byte
            if at == address - 1:
                yield describe(chip, (address - words.start) // 2, high << 8 | byte)
            else:
                yield _register(type(chip), address, byte)


def _device(text: str) -> str | int:
    """An address if it reads as one, and else a name."""
    text = text.strip().lower()
    if not text[:1].isdigit():
        return text
    if not re.fullmatch(r"0x[0-7]?[0-9a-f]", text):
        raise InputError(f"{quoted(text)} is not a 7-bit address; write one from 0x00 to 0x7f, with its 0x")
    return int(text, 16)


@lru_cache(maxsize=4096)
def _register(kind: type[Chip], address: int, byte: int) -> str:
    return kind.REGISTERS.describe(address, byte)


def _instruction(chip: Chip, index: int, word: int) -> str:
    from lumen.chips.lp5521.assembly import disassemble_word

    return f"{'RGB'[index // 16]}_PROGRAM[{index % 16}] = {word:#06x}  {disassemble_word(word)}"


def _command(chip: Chip, index: int, word: int) -> str:
    from lumen.chips.lp3952.engines import CURVES, TICK, TT_TICKS, Command

    start = f"COMMAND_{index + 1} = {word:#06x}"
    if not word:
        return f"{start}  end of the pattern"
    command, pace = Command.of(word), getattr(chip, "pace", 1.0)
    fields = "R={} G={} B={} CET={} TT={}".format(*command.intensities, command.cet, command.tt)
    linear, log = ("/".join(str(curve[level]) for level in command.intensities) for curve in CURVES)
    reached = f", reached in {TT_TICKS[command.tt] * TICK * pace * 1000:.0f} ms" if command.tt else ""
    return f"{start}  {fields}: {linear} % ({log} % with LOG) for {command.seconds * pace * 1000:.0f} ms{reached}"


# Where each part keeps 16-bit words, high byte first, and how one is put into words.
_WORDS: Mapping[str, tuple[range, Callable[[Chip, int, int], str]]] = {
    "lp5521": (range(0x10, 0x70), _instruction),
    "lp3952": (range(0x50, 0x60), _command),
    "lp39542": (range(0x50, 0x60), _command),
}
