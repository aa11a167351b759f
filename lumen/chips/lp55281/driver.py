"""The LP55281's driver (TI LP55281 datasheet, 7.4.1 "Modes Of Operation")."""

import math
from collections.abc import Collection, Iterable, Mapping
from typing import NamedTuple, TypeAlias

import anyio

from lumen.bus.port import Batch
from lumen.bus.registers import Field, Register
from lumen.bus.transfers import NoAnswerError, Write, WrongChipError
from lumen.chips import Driver, Frame, Hookup, Ladder, Plan, nrst
from lumen.chips.boost import BOOST_START_UP, START_UP
from lumen.chips.lp55281 import registers as r
from lumen.chips.lp55281.contents import configuration, is_configured, sign_of_a_stranger
from lumen.chips.lp55281.kept import KeptLights
from lumen.chips.lp55281.spec import LP55281Spec
from lumen.chips.on_beat import OnBeat
from lumen.chips.streaming import frame_at, next_frame
from lumen.dsp.mirror import LP55281Settings
from lumen.effects import Timeline

Values: TypeAlias = dict[Register | Field, int]

LINGER = 1.0  # seconds for which a dark stream keeps the chip awake, since waking costs 22 ms of light
_WRITE_BYTES = 3  # on the wire, for one register
_HOST = 0.001  # seconds allowed for the host's own part in waking the chip
_WAKE_AHEAD = 0.1  # seconds before a stream's next light: the start-up, with room for a late timer


class _Stream(NamedTuple):
    """A streamed timeline, by which the driver knows when the dark will end."""

    timeline: Timeline
    ladders: tuple[Ladder, ...]
    start: float

    def lights_at(self, now: float) -> float:
        if any(frame_at(self.timeline, self.ladders, now - self.start)):
            return now
        return self.start + next_frame(self.timeline, self.ladders, now - self.start)


class LP55281Driver(Driver):
    ENABLE_PIN = "nrst_pin"

    def __init__(self, chip: LP55281Spec, hookup: Hookup) -> None:
        super().__init__(hookup)
        self.chip = chip
        self.start_up = (START_UP + BOOST_START_UP * chip.boost) * chip.pace * chip.stretch
        self._levels = {
            light.name: tuple(r.LEVELS[r.OUTPUTS.index(output)] for output in light.outputs)
            for light in chip.lights
        }
        self._addresses = {name: [level.address for level in levels] for name, levels in self._levels.items()}
        self._kept = KeptLights(self.port, chip)
        self._streams: dict[str, _Stream] = {}
        self._in_use: set[Register] = set()  # the levels that are lit, or may be at the next frame
        self._due: float | None = None
        self._on_beat = OnBeat()
        self._adopted = False  # the next frame is the first of its plan, which may share out the budget anew

    async def probe(self) -> None:
        # Only these tell anything. To a memory on SPI, the reads of lower registers would be commands to write.
        first = r.AUDIO_SYNC_CTRL1
        found = dict(enumerate(await self._read(first), first.address))
        if sign := sign_of_a_stranger(self.chip, found):
            raise WrongChipError(f"{sign}, so nothing is written to it; is it an LP55281?")

    async def reset(self) -> bool:
        self.port.forget()
        await nrst.pulse(self.pins.get("nrst_pin"))
        await self.probe()
        async with self.port.batch() as batch:
            batch.send(Write(r.RESET.address, b"\0"))
            batch.assume_reset()
        return True

    async def bring_up(self, keep: Collection[str] = ()) -> None:
        self._streams, self._in_use, self._due = {}, set(), None
        self._on_beat = OnBeat()
        self._kept.find(())
        if not (self._levels.keys() & set(keep) and await self._inherit(keep)):
            await self.reset()
            found = await self._read_settings()
            # If the reset was lost, its work is done by hand, but only on a device that this driver has set up.
            if not (self._as_in_shadow(found) or is_configured(self.chip, found)):
                raise NoAnswerError(
                    "it does not hold an LP55281's reset values; check the type and the wiring"
                )
            self.port.shadow.update(found)
        await self._show(self._kept.values() | configuration(self.chip), ())

    async def apply(self, plan: Plan, restart: Collection[str], frame: Frame) -> None:
        self._on_beat.leave(plan, restart)
        await self._apply(plan, restart, frame)

    def lead_time(self, plan: Plan, restart: Collection[str]) -> float:
        writing = _WRITE_BYTES * self.port.pace.byte_seconds
        return writing if self._awake else 2 * writing + self.start_up + _HOST

    async def apply_at(self, plan: Plan, restart: Collection[str], frame: Frame, at: float) -> None:
        self._on_beat.leave(plan, ())
        self._on_beat.expect(restart)
        if not self._awake:
            async with self.port.batch() as batch:
                batch.set(self.enables([level for name in restart for level in self._levels[name]]))
                batch.pause(self.start_up)
        await anyio.sleep_until(at - _WRITE_BYTES * self.port.pace.byte_seconds)
        await self._apply(plan, restart, frame)

    def expect_beat(self, light: str) -> None:
        self._on_beat.expect([light])
        if not self._awake:
            self._due = anyio.current_time()
            self.due_moved()

    async def stream(self, frame: Frame) -> None:
        async with self.port.batch() as batch:
            if not self.compose(frame, batch):
                values = self._values(frame)
                if batch.set(
                    values | self.enables(self._in_use) if any(values.values()) else values, span=True
                ):
                    self._linger()

    def compose(self, frame: Frame, batch: Batch) -> bool:
        if not self.port.held(r.NSTBY):
            return False
        levels: dict[int, int] = {}
        for name, codes in frame.items():
            levels.update(zip(self._addresses[name], codes, strict=True))
        if self._adopted:
            self._adopted = False
            batch.put_span({at: code for at, code in levels.items() if self._falls(r.LEVELS[at], code)})
        if not (batch.put_span(levels) or batch.operations):
            return True
        if any(levels.values()):
            self._due = None
        else:
            self._linger()
            self.due_moved()
        return True

    def adopt(self, plan: Plan, restart: Collection[str], frame: Frame) -> bool:
        if self._kept or not self.port.held(r.NSTBY):
            return False
        self._on_beat.leave(plan, restart)
        self._note_streams(plan, restart)
        self._linger()
        self._adopted = True
        return True

    def due(self) -> float | None:
        return self._due

    async def tend(self, interrupted: bool) -> Collection[str]:
        now = anyio.current_time()
        if self._due is None or now < self._due - 1e-6:
            return ()
        light_at = min((stream.lights_at(now) for stream in self._streams.values()), default=math.inf)
        if self._on_beat.goes_on(now + 1e-6) or light_at - now <= 2 * _WAKE_AHEAD:
            await self.port.write(self.enables(self._in_use))
            self._linger()
        else:
            await self.port.write(self.enables(()))
            self._due = light_at - _WAKE_AHEAD if light_at < math.inf else None
        return ()

    async def check(self) -> bool:
        return self._as_in_shadow(await self._read_settings())

    async def shut_down(self, keep: Collection[str] = ()) -> None:
        await self.bring_up(keep)

    def enables(self, levels: Collection[Register]) -> Values:
        """The enable bits that power just these outputs. With none, standby."""
        sets = {level.address // 3 for level in levels}
        awake: Values = {r.NSTBY: int(bool(levels)), r.EN_BOOST: int(bool(levels) and self.chip.boost)}
        return awake | {field: int(number in sets) for number, field in enumerate(r.RGB_ENABLES)}

    @property
    def _awake(self) -> bool:
        held = self.port.held
        return bool(held(r.NSTBY) and (held(r.EN_BOOST) or not self.chip.boost))

    async def _read(self, first: Register) -> bytes:
        """The registers from `first` to the last that holds what was written."""
        data = await self.port.read_block(first, r.LED_TEST.address + 1 - first.address)
        # SPI has no acknowledgement, so an absent chip shows only as a data line that never moves.
        if set(data) in ({0x00}, {0xFF}):
            raise WrongChipError(
                f"every register reads {data[0]:#04x}, so nothing is written to it; is it an LP55281? Check the "
                "chip's power and wiring"
            )
        return data

    async def _read_settings(self) -> dict[int, int]:
        return {
            address: byte & r.DEFINED[address] for address, byte in enumerate(await self._read(r.LEVELS[0]))
        }

    def _as_in_shadow(self, found: Mapping[int, int]) -> bool:
        return all(self.port.shadow.get(address) == byte for address, byte in found.items())

    async def _inherit(self, keep: Collection[str]) -> bool:
        """Learn what the chip holds, and say whether a light that is to be kept is lit."""
        self.port.forget()
        await self.power_up()
        try:
            await self.probe()
        except WrongChipError:
            return False  # it is asked again after a pulse on NRST
        self.port.shadow.update(await self._read_settings())
        self._kept.find(keep)
        return bool(self._kept)

    def _values(self, frame: Mapping[str, tuple[int, ...]]) -> Values:
        return {
            level: code
            for name, codes in frame.items()
            for level, code in zip(self._levels[name], codes, strict=True)
        }

    def _note_streams(self, plan: Plan, restart: Collection[str]) -> None:
        starts = {name: stream.start for name, stream in self._streams.items() if name not in restart}
        self._streams = {
            name: _Stream(light.content, light.ladders, starts.get(name, anyio.current_time()))
            for name, light in plan.lights.items()
            if isinstance(light.content, Timeline)
        }

    async def _apply(self, plan: Plan, restart: Collection[str], frame: Frame) -> None:
        self._kept.give_way(plan)
        self._note_streams(plan, restart)
        values = self._kept.values()
        streamed = [name for name, light in plan.lights.items() if light.engine == "stream"]
        values |= self._values({name: frame[name] for name in streamed if name in frame})
        for name, light in plan.lights.items():
            if isinstance(light.content, LP55281Settings):
                values |= {field: getattr(light.content, key) for key, field in r.AUDIO_FIELDS.items()}
                values[r.EN_SYNC] = 1
            elif light.engine == "static" and isinstance(light.content, tuple):
                values |= self._values({name: light.content})
        await self._show(
            values, (level for name in (*streamed, *self._on_beat.lights) for level in self._levels[name])
        )

    async def _show(self, values: Values, streamed: Iterable[Register]) -> None:
        """Write a value for every output, and return when they show."""
        self._in_use = {*streamed, *(level for level in r.LEVELS if values[level])}
        if values[r.EN_SYNC]:
            self._in_use.add(r.ALED)
        waking = self._in_use and not self._awake
        async with self.port.batch() as batch:
            # Outputs change one by one, so the sum stays in budget only if those that fall go first.
            batch.set({what: value for what, value in values.items() if self._falls(what, value)})
            batch.set(values | self.enables(self._in_use))
            batch.pause(self.start_up if waking else 0)
        self._linger()

    def _falls(self, what: Register | Field, value: int) -> bool:
        held = self.port.held(what) or 0
        if isinstance(what, Register) and what.address <= r.ALED.address:
            return r.average_ma(what.address, value, 1) < r.average_ma(what.address, held, 1)
        return what == r.EN_SYNC and value < held

    def _linger(self) -> None:
        held = self.port.held
        idle = held(r.NSTBY) and not held(r.EN_SYNC) and not any(map(held, self._in_use))
        self._due = max(anyio.current_time() + LINGER, self._on_beat.until) if idle else None
