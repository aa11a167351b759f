"""How far each light's programs have got, as told by the time that has passed or by a look at the chip."""

from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from itertools import chain
from typing import TypeVar

import anyio

from lumen.bus.port import Port
from lumen.chips.lp5521.bookmark import Bookmark
from lumen.chips.lp5521.content import Book
from lumen.chips.lp5521.controls import Controls
from lumen.chips.lp5521.registers import CHANNELS
from lumen.chips.lp5521.spec import LP5521Spec
from lumen.chips.programs.isa import Exec

T = TypeVar("T")


class Progress:
    """`marks` has a bookmark for each light that runs programs, by its name."""

    def __init__(self, chip: LP5521Spec, controls: Controls, port: Port) -> None:
        self.marks: dict[str, Bookmark] = {}
        self._outputs = {light.name: light.outputs for light in chip.lights}
        self._line = bool(chip.int_pin)
        self._controls = controls
        self._port = port

    def by_output(self, by_light: Mapping[str, tuple[T, ...]]) -> dict[str, T]:
        pairs = (zip(self._outputs[name], values, strict=True) for name, values in by_light.items())
        return dict(chain.from_iterable(pairs))

    def lights_of(self, outputs: Collection[str]) -> list[str]:
        """Those that run programs, and have one of these outputs."""
        return [name for name in self.marks if any(output in outputs for output in self._outputs[name])]

    def begin(self, name: str, book: Book, started: float) -> None:
        self.marks[name] = Bookmark(book, line=self._line)
        self.marks[name].open(0, started)

    @contextmanager
    def loading(self) -> Iterator[None]:
        """The other lights' engines are frozen for some of this time."""
        began = anyio.current_time()
        yield
        for mark in self.marks.values():
            mark.postpone(anyio.current_time() - began)

    def ended(self, by: float) -> dict[str, int]:
        """The last PWM of each output whose program will surely have ended by then."""
        return self.by_output(
            {name: mark.page.final for name, mark in self.marks.items() if mark.has_ended(by)}
        )

    def running(self, until: float) -> set[str]:
        """The outputs whose programs have an end, but will surely not have reached it."""
        names = (name for name, mark in self.marks.items() if mark.is_running(until))
        return {output for name in names for output in self._outputs[name]}

    def levels(self) -> dict[str, int]:
        """The PWM that each engine is at, as near as can be told. The chip has no register for it."""
        now, levels = anyio.current_time(), dict[str, int]()
        for name, mark in self.marks.items():
            levels |= mark.levels(now, self._outputs[name])
        return levels

    def note_ends(self) -> None:
        """A page that has had time to end has left no count or trigger."""
        for name, mark in self.marks.items():
            if mark.has_ended(anyio.current_time()):
                self._controls.note_ended(self.by_output({name: mark.page.programs}))

    async def look(self, names: Collection[str]) -> list[str]:
        """Those of the lights whose pages have ended. An engine that ends goes on hold, interrupt or none."""
        if not names:
            return []
        now, ended = anyio.current_time(), []
        await self._controls.refresh()
        for name in names:
            mark = self.marks[name]
            programs = self.by_output({name: mark.page.programs})
            if all(self._port.held(CHANNELS[each].exec) == Exec.HOLD for each in programs if programs[each]):
                ended.append(name)
                if mark.book.compiled:
                    self._controls.note_ended(programs)
            mark.seen(now, ended=name in ended)
        return ended
