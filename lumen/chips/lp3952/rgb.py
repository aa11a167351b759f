"""Drives RGB1 and RGB2.

What the generator does with a command that is written while it runs is not documented, so it is always stopped,
loaded and started again. Nor is what its outputs do meanwhile, so their switches are off for that time, unless the
board says `dark_when_stopped`. Switches and currents change under a running engine.
"""

import math
from collections.abc import Collection

from lumen.bus.port import Batch, Port
from lumen.bus.registers import Field
from lumen.chips.caches import cached
from lumen.chips.driver import Frame
from lumen.chips.lp3952 import registers as r
from lumen.chips.lp3952.engines import Blink
from lumen.chips.lp3952.lookup import DRIVES, FIELDS, Lookup, switches_of, unlit_lanes
from lumen.chips.lp3952.paging import Pages
from lumen.chips.lp3952.parts import Part, put
from lumen.chips.lp3952.program import ceiling_ma
from lumen.chips.lp3952.setup import Content, Setup
from lumen.chips.lp3952.spec import LP3952Spec
from lumen.chips.plan import Plan

_CTRL, _GENERATOR = r.RGB_CTRL.address, r.PATTERN_GEN_CTRL.address
_CURRENTS = (r.RGB1_MAX_CURRENT.address, 3), (r.RGB2_MAX_CURRENT.address, 0)  # each with its lowest switch
_FIRST = r.COMMANDS[0].address
_MEMORY = range(_FIRST, _FIRST + len(r.COMMANDS))
_WORDS = _MEMORY[::2]
_ENABLES, _SEL = r.ENABLES.address, r.RGB_SEL.mask
_AUDIO, _SYNC = r.AUDIO_SYNC_CTRL1.address, r.EN_SYNC.mask
_SWITCHES = switches_of(range(6))
_FULL_DUTY = 7  # as an intensity, on either curve
_START, _BLINK, _LOG, _LOOP = r.RGB_START.mask, r.EN_BLINK.mask, r.LOG.mask, r.LOOP.mask


class Rgb(Part):
    """Every frame comes through here, so the target is kept as the registers' own bits."""

    def __init__(self, port: Port, chip: LP3952Spec) -> None:
        super().__init__(port)
        self._chip = chip
        self._lights = {light.name: light for light in chip.lights if light.outputs[0] in r.OUTPUTS}
        self._kept: set[str] = set()
        self._reset()

    def _reset(self) -> None:
        self._setup = Setup()
        self._lookup = Lookup(self._setup)
        self._codes: dict[str, tuple[int, ...]] = {}
        self._pages: Pages | None = None
        self._turn = False  # the generator has to start over
        self._blinking_since = math.inf
        self._blink_over = False  # a single blink has been played
        self._blinks_change = self._blinks_differ()  # and the blink engine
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
        self._codes = {held.name: held.codes or (0,) * len(held.sinks) for held in setup.held}
        self._setup, self._lookup = setup, Lookup(setup)
        self._blinks_change = any(name in restart for name in setup.blinkers) or self._blinks_differ()
        self._blink_over &= bool(setup.single_blink) and not self._blinks_change
        self._remix()

    def stream(self, frame: Frame) -> bool:
        own = False
        for name in frame:
            if name in self._codes:
                self._codes[name], own = frame[name], True
        if own:
            self._remix()
        return own

    def due(self) -> float:
        return min(self._page_due(), self._blink_due())

    def advance(self, now: float) -> None:
        if self._pages and self._page_due() <= now + 1e-6:
            self._turn = self._pages.turn(now)
        self._blink_over |= self._blink_due() <= now + 1e-6
        self._remix()

    @property
    def lit(self) -> bool:
        return bool(self._kept) or bool(self._switches)

    @property
    def changes_pairing(self) -> bool:
        """Whether `lift` is going to write RGB_SEL."""
        return bool(self._switches) and not self._kept and self._pairing != self.held(r.RGB_SEL)

    def lower(self, batch: Batch) -> None:
        if self._kept:
            batch.put(_CTRL, 0, _SWITCHES & ~switches_of(self._kept_outputs()))
            return
        # Currents fall before a restart and rise after it, which keeps the dark time short.
        shadow = batch.shadow
        self._put_currents(batch, shadow.get(_CTRL, 0))
        new, old, stops = (
            DRIVES[self._pairing],
            DRIVES[shadow.get(_ENABLES, 0) & _SEL],
            self._turn or not self._plays(),
        )
        # An output stays on if it keeps its engine, and that is not about to be in a state in which it might light.
        safe = new.audio & old.audio
        if not stops or self._chip.dark_when_stopped:
            safe |= new.pattern & old.pattern
        if not self._blinks_change:
            safe |= new.blink & old.blink
        if (self._turn or self._blinks_change) and new == old:
            safe |= self._restarting_at_full_duty()
        batch.put(_CTRL, 0, _SWITCHES & ~(self._switches & safe))
        stops_blinking = self._blinks_change or not self._switches & new.blink
        batch.put(_GENERATOR, 0, _START * stops | _BLINK * stops_blinking)
        if shadow.get(_AUDIO, 0) & _SYNC and not self._switches & new.audio:
            put(batch, {r.EN_SYNC: 0, r.INPUT_SEL: r.INPUTS["none"]})

    def lift(self, batch: Batch) -> None:
        if self._kept:
            return
        drives = DRIVES[self._pairing]
        if self._blinks_change:
            put(batch, _blink_fields(self._setup.blinks))
        if self._switches and batch.shadow.get(_ENABLES, 0) & _SEL != self._pairing:
            batch.witness = (
                r.NSTBY
            )  # which shares the register, and must not wake a chip that has browned out
            batch.put(_ENABLES, self._pairing, _SEL)
        if self._switches & drives.audio and self._setup.audio:
            fields = {r.AUDIO_FIELDS[name]: code for name, code in vars(self._setup.audio).items()}
            put(batch, {**fields, r.INPUT_SEL: r.INPUTS["audio"], r.EN_SYNC: 1})
        blink = _BLINK if self._switches & drives.blink else 0
        if self._memory and not batch.shadow.get(_GENERATOR, 0) & _START:
            batch.put_span(self._memory)
            batch.put(_GENERATOR, blink | self._control)
        else:
            batch.put(_GENERATOR, blink, _BLINK)
        batch.put(_CTRL, self._switches, _SWITCHES)
        self._put_currents(batch, 0)

    def written(self, now: float) -> None:
        if self._pages and self._turn:
            self._pages.started(now)
        if self._blinks_change:
            self._blinking_since = now
        self._turn = self._blinks_change = False

    def _page_due(self) -> float:
        if not (pages := self._pages):
            return math.inf
        return max(pages.due, self.rests_from) if pages.pattern.after(pages.page) is None else pages.due

    def _blink_due(self) -> float:
        if self._blink_over or not (single := self._setup.single_blink):
            return math.inf
        earliest, latest = (self._blinking_since + seconds for seconds in single)
        return min(max(earliest, self.rests_from), latest)

    def _restarting_at_full_duty(self) -> int:
        """The switches of outputs whose engine begins the same words again, at 100 %. A stop can show no more."""
        drives, found = DRIVES[self._pairing], 0
        if self._pages and self._turn and self._plays():
            first = self._pages.pattern.pages[self._pages.page][0]
            full = (each for each in range(6) if not first.tt and first.intensities[each % 3] == _FULL_DUTY)
            found |= drives.pattern & switches_of(full)
        if self._blinks_change and not self._blinks_differ():
            found |= drives.blink & switches_of(
                each for each, blink in enumerate(self._setup.blinks) if not blink.off
            )
        return found

    def _remix(self) -> None:
        """Work out the target. `_memory` and `_control` are what the generator plays, and empty if it stops."""
        self._pairing, self._switches, self._currents, word = self._lookup.setting(self._codes.values())
        on_generator = DRIVES[self._pairing].pattern
        if self._blink_over:
            self._switches &= ~DRIVES[self._pairing].blink
        self._memory: dict[int, int] = {}
        self._control = _START | _LOG * self._setup.log
        if pages := self._pages:
            pattern = pages.pattern
            if pages.over:
                last = pattern.commands[-1].intensities
                self._switches &= ~(
                    on_generator & switches_of(each for each in range(6) if not last[each % 3])
                )
            if self._switches & on_generator or self._setup.held or not pages.over:
                data = b"".join(command.word.to_bytes(2) for command in pattern.pages[pages.page])
                self._memory = dict(zip(_MEMORY, data + bytes(2), strict=False))  # an empty word ends them
                self._control |= _LOOP * pattern.loops_alone(pages.page)
        elif self._switches & on_generator:
            # A single command that is played once holds its colour. Unused lanes keep their values, to avoid a restart.
            if unused := unlit_lanes(word):
                word |= self._last_word() & unused
            self._memory = {_FIRST: word >> 8, _FIRST + 1: word & 0xFF, _FIRST + 2: 0, _FIRST + 3: 0}

    def _plays(self) -> bool:
        """Whether the generator is doing what it should."""
        shadow = self.port.shadow
        if not self._memory:
            return not shadow.get(_GENERATOR, 0) & _START
        return shadow.get(_GENERATOR, 0) & ~_BLINK == self._control and self._memory.items() <= shadow.items()

    def _last_word(self) -> int:
        """The generator's last command, or 0 if it is stopped."""
        held, last = self.port.shadow.get, 0
        for at in _WORDS if held(_GENERATOR, 0) & _START else ():
            if not (word := held(at, 0) << 8 | held(at + 1, 0)):
                break
            last = word
        return last

    def _put_currents(self, batch: Batch, held_back: int) -> None:
        """Those of the outputs that are to be lit. One whose switch is in `held_back` keeps a lower current."""
        for address, shift in _CURRENTS:
            if lit := self._switches >> shift & 0b111:
                byte, held = self._currents >> 2 * shift, batch.shadow.get(address, 0)
                if not (byte ^ held) & (mask := sum(FIELDS[lit])):
                    continue
                for field in FIELDS[held_back >> shift & lit]:
                    if byte & field > held & field:
                        byte = byte & ~field | held & field
                batch.put(address, byte, mask)

    def _blinks_differ(self) -> bool:
        return any(self.held(field) != code for field, code in _blink_fields(self._setup.blinks).items())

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
