"""Drives RGB1 and RGB2.

What the generator does with a command that is written while it runs is not documented, so it is always stopped,
loaded and started again. Nor is what its outputs do meanwhile, so their switches are off for that time, unless the
board says `dark_when_stopped`. Switches and currents change under a running engine.
"""

import math
from collections.abc import Collection, Mapping
from typing import NamedTuple

from lumen.bus.port import Batch, Port
from lumen.bus.registers import Field, Register
from lumen.chips.caches import cached
from lumen.chips.driver import Frame
from lumen.chips.lp3952 import paging
from lumen.chips.lp3952 import registers as r
from lumen.chips.lp3952.engines import CURVES, Blink, Command, stored
from lumen.chips.lp3952.mixer import mix
from lumen.chips.lp3952.parts import Part, put
from lumen.chips.lp3952.setup import Content, Setup
from lumen.chips.lp3952.spec import LP3952Spec
from lumen.chips.plan import Plan

_LATE = 0.1  # seconds; a page that is turned later than this starts the clock afresh


class _Program(NamedTuple):
    commands: tuple[Command, ...]
    log: int
    loop: int


class Rgb(Part):
    def __init__(self, port: Port, chip: LP3952Spec) -> None:
        super().__init__(port)
        self._chip = chip
        self._lights = {light.name: light for light in chip.lights if light.outputs[0] in r.OUTPUTS}
        self._kept: set[str] = set()
        self._reset()

    def _reset(self) -> None:
        self._setup = Setup()
        self._codes: dict[str, tuple[int, ...]] = {}
        self._page = 0
        self._page_at: float | None = None  # when the page was meant to start, by the host's clock
        self._page_end = math.inf  # when it is to be turned, or is sure to be over
        self._turn = False  # the generator has to start over
        self._blink_again = False  # and the blink engine
        self._over = False  # a single shot has ended
        self._remix()

    def start_over(self, keep: Collection[str]) -> None:
        self._reset()
        self._kept = {name for name in self._lights if name in keep and self._may_keep(name)}

    @property
    def kept_ma(self) -> float:
        return sum(self._ceiling_ma(output) for output in self._kept_outputs())

    def take(self, plan: Plan, restart: Collection[str], now: float) -> None:
        setup, spare_ma = plan.content if isinstance(plan.content, Content) else Content(Setup(), math.inf)
        if self._lights.keys() & plan.lights.keys() or self.kept_ma > spare_ma:
            self._kept.clear()
        if setup.pattern != self._setup.pattern or setup.owner in restart:
            self._page, self._page_at, self._turn, self._over = 0, None, True, False
        self._blink_again = any(name in restart for name in setup.blinkers)
        self._codes = {held.name: held.codes or (0,) * len(held.sinks) for held in setup.held}
        self._setup = setup
        self._remix()

    def stream(self, frame: Frame) -> bool:
        if own := {name: codes for name, codes in frame.items() if name in self._codes}:
            self._codes |= own
            self._remix()
        return bool(own)

    def due(self) -> float:
        return math.inf if self._over else self._page_end

    def advance(self, now: float) -> None:
        assert self._setup.pattern and self._page_at is not None
        if (page := self._setup.pattern.after(self._page)) is None:
            self._over = True
        else:
            self._page_at = self._page_at + self._page_seconds() if now - self.due() < _LATE else None
            self._page, self._turn = page, True
        self._remix()

    @property
    def lit(self) -> bool:
        return bool(self._kept) or any(self._quarters)

    @property
    def changes_pairing(self) -> bool:
        """Whether `lift` is going to write RGB_SEL."""
        return not self._kept and self.lit and self._pairing != self.held(r.RGB_SEL)

    def lower(self, batch: Batch) -> None:
        if self._kept:
            put(batch, {r.SWITCHES[output]: 0 for output in range(6) if output not in self._kept_outputs()})
            return
        # Currents fall before a restart and rise after it, which keeps the dark time short.
        put(batch, self._currents(rising=False))
        stops, blinks_change = self._turn or self._program != self._running(), self._blinks_change()
        unsafe = {
            "pattern": stops and not self._chip.dark_when_stopped,
            "blink": blinks_change,
            "audio": False,
        }
        put(batch, {r.SWITCHES[output]: 0 for output in range(6) if not self._stays_on(output, unsafe)})
        if stops:
            put(batch, {r.RGB_START: 0})
        if blinks_change or not self._uses("blink"):
            put(batch, {r.EN_BLINK: 0})
        if not self._uses("audio") and self.held(r.EN_SYNC):
            put(batch, {r.EN_SYNC: 0, r.INPUT_SEL: r.INPUTS["none"]})

    def lift(self, batch: Batch) -> None:
        if self._kept:
            return
        put(batch, _blink_fields(self._setup.blinks))
        if self.changes_pairing:
            put(batch, {r.RGB_SEL: self._pairing})
        if self._uses("audio") and self._setup.audio:
            fields = {r.AUDIO_FIELDS[name]: code for name, code in vars(self._setup.audio).items()}
            put(batch, {**fields, r.INPUT_SEL: r.INPUTS["audio"], r.EN_SYNC: 1})
        control = {r.EN_BLINK: int(self._uses("blink"))}
        if self._program and not self.held(r.RGB_START):
            batch.set(_memory(self._program.commands))
            control |= {r.RGB_START: 1, r.LOG: self._program.log, r.LOOP: self._program.loop}
        put(batch, control)
        put(batch, dict(zip(r.SWITCHES, map(bool, self._quarters), strict=True)))
        put(batch, self._currents(rising=True))

    def written(self, now: float) -> None:
        if self._turn:
            self._time_page(now)
        self._turn = self._blink_again = False

    def _time_page(self, now: float) -> None:
        """Pages keep to the host's clock, so neither the bus's time nor a wait for a slow chip adds up."""
        chip, pattern = self._chip, self._setup.pattern
        if not pattern or pattern.loops_alone(self._page):
            self._page_end = math.inf
            return
        self._page_at = now if self._page_at is None else self._page_at
        shortest = paging.shortest(pattern, self._page, chip.pattern_stretch) * chip.pattern_pace
        self._page_end = max(self._page_at + self._page_seconds(), now + shortest)

    def _page_seconds(self) -> float:
        assert self._setup.pattern
        return self._setup.pattern.seconds(self._page, self._page + 1) * self._chip.pattern_pace

    def _remix(self) -> None:
        setup, pattern = self._setup, self._setup.pattern
        mixed = mix(setup, list(self._codes.values()))
        quarters = {**dict(setup.driven), **mixed.quarters}
        self._pairing = mixed.pairing
        self._quarters = [quarters.get(output, 0) for output in range(6)]
        self._program: _Program | None = None
        if pattern:
            self._program = _Program(pattern.pages[self._page], setup.log, pattern.loops_alone(self._page))
            if self._over:
                self._switch_off_dark(pattern.commands[-1])
        elif self._uses("pattern"):
            # A single command that is played once holds its colour. Unused lanes keep their values, to avoid a restart.
            before = running.commands[-1].intensities if (running := self._running()) else (0, 0, 0)
            lanes = tuple(new or old for new, old in zip(mixed.intensities, before, strict=True))
            self._program = _Program((Command(lanes),), setup.log, 0)
        if self._over and not self._uses("pattern") and not setup.held:
            self._program = None

    def _switch_off_dark(self, last: Command) -> None:
        for output in range(6):
            if r.source(self._pairing, output) == "pattern" and not last.intensities[output % 3]:
                self._quarters[output] = 0

    def _uses(self, engine: str) -> bool:
        return any(
            lit and r.source(self._pairing, output) == engine for output, lit in enumerate(self._quarters)
        )

    def _running(self) -> _Program | None:
        if not self.held(r.RGB_START):
            return None
        commands = stored(bytes(map(self.held, r.COMMANDS)))
        return _Program(commands, self.held(r.LOG), self.held(r.LOOP)) if commands else None

    def _stays_on(self, output: int, unsafe: Mapping[str, bool]) -> bool:
        """`unsafe` says of each engine whether it is about to be in a state in which its outputs might light."""
        engine = r.source(self._pairing, output)
        same = engine == r.source(self.held(r.RGB_SEL), output)
        return bool(self._quarters[output]) and same and not unsafe[engine]

    def _currents(self, *, rising: bool) -> dict[Field, int]:
        """Those of the outputs that are to be lit. Unless `rising`, one that is on already keeps a lower current."""
        return {
            field: lit - 1 if rising or not self.held(switch) else min(lit - 1, self.held(field))
            for field, switch, lit in zip(r.CURRENTS, r.SWITCHES, self._quarters, strict=True)
            if lit
        }

    def _blinks_change(self) -> bool:
        return self._blink_again or any(
            self.held(field) != code for field, code in _blink_fields(self._setup.blinks).items()
        )

    def _kept_outputs(self) -> list[int]:
        return [r.OUTPUTS.index(output) for name in self._kept for output in self._lights[name].outputs]

    def _may_keep(self, name: str) -> bool:
        light = self._lights[name]
        ceilings = [self._ceiling_ma(r.OUTPUTS.index(output)) for output in light.outputs]
        return 0 < max(ceilings) <= light.max_ma + 1e-9

    def _ceiling_ma(self, output: int) -> float:
        """The most that an output can give as the chip is set now."""
        if not self.held(r.SWITCHES[output]):
            return 0.0
        if self.held(r.SWITCH_MODES[output]) != self._chip.is_switch(output):
            return math.inf
        duty = 100
        if r.source(self.held(r.RGB_SEL), output) == "pattern":
            if not (self.held(r.RGB_START) or self._chip.dark_when_stopped):
                return math.inf  # it may be lit or dark, and neither is worth keeping
            commands = running.commands if (running := self._running()) else ()
            duty = max(
                (CURVES[self.held(r.LOG)][command.intensities[output % 3]] for command in commands), default=0
            )
        quarters = 4 if self._chip.is_switch(output) else self.held(r.CURRENTS[output]) + 1
        return self._chip.limit_ma(r.OUTPUTS[output]) * duty * quarters / 400


@cached(8)
def _blink_fields(blinks: tuple[Blink, ...]) -> dict[Field, int]:
    """Outputs that do not blink wait at 100 %, so that they can be switched on without a restart."""
    pairs = zip(r.BLINK_FIELDS, blinks, strict=True)
    fields = {field: code for names, blink in pairs for field, code in zip(names, blink, strict=True)}
    return fields | dict.fromkeys(r.CYCLE_ENABLES, 1)


def _memory(commands: tuple[Command, ...]) -> dict[Register | Field, int]:
    """The commands' registers, and the empty word after them if there is room for one."""
    data = b"".join(command.word.to_bytes(2) for command in commands) + bytes(2)
    return dict(zip(r.COMMANDS, data, strict=False))
