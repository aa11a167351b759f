"""The program memory, under either reading of how it may be loaded."""

import struct
from typing import TYPE_CHECKING

from lumen.chips.lp5521 import registers as r
from lumen.chips.lp5521.registers import Mode
from lumen.chips.programs import isa

if TYPE_CHECKING:
    from random import Random

_SIZE = 2 * isa.SLOTS  # bytes for each engine


class Memory:
    """As a reset leaves it.

    Without `run_to_load`, an engine that goes from RUN mode straight to load mode takes no words until it has left it.
    With `noise`, the memory starts at random and stores only whole words: the high byte waits for a low one.
    """

    def __init__(self, *, run_to_load: bool, noise: "Random | None") -> None:
        self._run_to_load, self._whole_words = run_to_load, noise is not None
        self._bytes = bytearray(noise.randbytes(len(r.MEMORY)) if noise else len(r.MEMORY))
        self._high_byte = 0
        self._modes = [Mode.DISABLED] * 3
        self._deaf = [False] * 3

    def take_mode(self, engine: int, mode: Mode) -> None:
        if mode != (before := self._modes[engine]):
            self._modes[engine] = mode
            self._deaf[engine] = (before, mode) == (Mode.RUN, Mode.LOAD) and not self._run_to_load

    def write(self, address: int, byte: int) -> None:
        place = address - r.MEMORY.start
        if self._deaf[place // _SIZE]:
            return
        if not self._whole_words:
            self._bytes[place] = byte
        elif place % 2:
            self._bytes[place - 1 : place + 1] = self._high_byte, byte
        else:
            self._high_byte = byte

    def read(self, address: int) -> int:
        return self._bytes[address - r.MEMORY.start]

    def words(self, engine: int) -> isa.Words:
        return struct.unpack_from(">16H", self._bytes, engine * _SIZE)

    def hold(self, engine: int, words: isa.Words) -> None:
        """Have these words, however they got there."""
        struct.pack_into(">16H", self._bytes, engine * _SIZE, *words)
