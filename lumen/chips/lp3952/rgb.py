"""Drives RGB1 and RGB2.

What the generator does with a command that is written while it runs is not documented, so it is always stopped,
loaded and started again. Nor is what its outputs do meanwhile, so their switches are off for that time, unless the
board says `dark_when_stopped`. Switches and currents change under a running engine.
"""

import math
from collections.abc import Collection, Mapping

from lumen.bus.port import Batch, Port
from lumen.bus.registers import Field
from lumen.chips.caches import cached
from lumen.chips.driver import Frame
from lumen.chips.lp3952 import registers as r
from lumen.chips.lp3952.engines import Blink, Command
from lumen.chips.lp3952.mixer import mix
from lumen.chips.lp3952.paging import Pages
from lumen.chips.lp3952.parts import Part, put
from lumen.chips.lp3952.program import Program, ceiling_ma, running
from lumen.chips.lp3952.setup import Content, Setup
from lumen.chips.lp3952.spec import LP3952Spec
from lumen.chips.plan import Plan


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
        self._pages: Pages | None = None
        self._turn = False  # the generator has to start over
        self._blink_again = False  # and the blink engine
        self._remix()

    def start_over(self, keep: Collection[str]) -> None:
        self._reset()
        self._kept = {name for name in self._lights if name in keep and self._may_keep(name)}

    @property
    def kept_ma(self) -> float:
        return sum(ceiling_ma(self.port, self._chip, output) for output in self._kept_outputs())

    def take(self, plan: Plan, restart: Collection[str], now: float) -> None:
        setup, spare_ma = plan.content if isinstance(plan.content, Content) else Content(Setup(), math.inf)
        if self._lights.keys() & plan.lights.keys() or self.kept_ma > spare_ma:
            self._kept.clear()
        if setup.pattern != self._setup.pattern or setup.owner in restart:
            clock = self._chip.pattern_pace, self._chip.pattern_stretch
            self._pages, self._turn = Pages(setup.pattern, *clock) if setup.pattern else None, True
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
        return self._pages.due if self._pages else math.inf

    def advance(self, now: float) -> None:
        assert self._pages
        self._turn = self._pages.turn(now)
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
        stops, blinks_change = self._turn or self._program != running(self.port), self._blinks_change()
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
            batch.set(self._program.memory())
            control |= {r.RGB_START: 1, r.LOG: self._program.log, r.LOOP: self._program.loop}
        put(batch, control)
        put(batch, dict(zip(r.SWITCHES, map(bool, self._quarters), strict=True)))
        put(batch, self._currents(rising=True))

    def written(self, now: float) -> None:
        if self._pages and self._turn:
            self._pages.started(now)
        self._turn = self._blink_again = False

    def _remix(self) -> None:
        setup, pages = self._setup, self._pages
        mixed = mix(setup, list(self._codes.values()))
        quarters = {**dict(setup.driven), **mixed.quarters}
        self._pairing = mixed.pairing
        self._quarters = [quarters.get(output, 0) for output in range(6)]
        self._program: Program | None = None
        if pages:
            pattern = pages.pattern
            self._program = Program(pattern.pages[pages.page], setup.log, pattern.loops_alone(pages.page))
            if pages.over:
                self._switch_off_dark(pattern.commands[-1])
        elif self._uses("pattern"):
            # A single command that is played once holds its colour. Unused lanes keep their values, to avoid a restart.
            before = old.commands[-1].intensities if (old := running(self.port)) else (0, 0, 0)
            lanes = tuple(new or old for new, old in zip(mixed.intensities, before, strict=True))
            self._program = Program((Command(lanes),), setup.log, 0)
        if pages and pages.over and not self._uses("pattern") and not setup.held:
            self._program = None

    def _switch_off_dark(self, last: Command) -> None:
        for output in range(6):
            if r.source(self._pairing, output) == "pattern" and not last.intensities[output % 3]:
                self._quarters[output] = 0

    def _uses(self, engine: str) -> bool:
        return any(
            lit and r.source(self._pairing, output) == engine for output, lit in enumerate(self._quarters)
        )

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
        ceilings = [ceiling_ma(self.port, self._chip, r.OUTPUTS.index(output)) for output in light.outputs]
        return 0 < max(ceilings) <= light.max_ma + 1e-9


@cached(8)
def _blink_fields(blinks: tuple[Blink, ...]) -> dict[Field, int]:
    """Outputs that do not blink wait at 100 %, so that they can be switched on without a restart."""
    pairs = zip(r.BLINK_FIELDS, blinks, strict=True)
    fields = {field: code for names, blink in pairs for field, code in zip(names, blink, strict=True)}
    return fields | dict.fromkeys(r.CYCLE_ENABLES, 1)
