"""A chip from outside the core: the LEDs that the kernel drives, in /sys/class/leds.

Each attribute file of each LED stands for a register that holds text. So the one driver runs on sysfs and on
the simulator, and shows in traces like any other.
"""

import errno
from bisect import bisect_right
from collections.abc import Collection, Iterator, Sequence
from itertools import accumulate, groupby
from pathlib import Path
from typing import Annotated, ClassVar

from msgspec import Meta, Struct

from lumen import HardwareError, Plugin, Timeline
from lumen.bus import Batch, NoAnswerError, Register, RegisterMap, ThreadedBus, Write
from lumen.chips import (
    Bench,
    Chip,
    Driver,
    Frame,
    Hookup,
    Ladder,
    LightPlan,
    Plan,
    Refusal,
    Simulator,
    Wish,
    choose,
    host_options,
)

FILES = ("max_brightness", "brightness", "multi_index", "multi_intensity", "trigger", "pattern")
COLORS = ("red", "green", "blue")
STEP = 0.02  # seconds: a whole number of jiffies at every usual tick rate
MAX_STEPS = 200  # the kernel takes one page of text

Setting = tuple[tuple[int, ...], str | None]  # a code for each of an LED's outputs, and its pattern


class Led(Struct, frozen=True, forbid_unknown_fields=True):
    """One LED. It is the output `OUTPUT` or, if multicolour, `OUTPUT_r`, `OUTPUT_g` and `OUTPUT_b`."""

    name: Annotated[str, Meta(pattern=r"^[^/.][^/]*$")]  # its folder
    output: str
    multicolor: bool = False
    max_brightness: Annotated[int, Meta(ge=1, le=65_535)] = 255
    pattern: bool = True  # whether the kernel has the pattern trigger
    full_ma: Annotated[float, Meta(gt=0)] = 5

    @property
    def outputs(self) -> tuple[str, ...]:
        name = self.output.lower()
        return tuple(f"{name}_{color[0]}" for color in COLORS) if self.multicolor else (name,)


class KernelLeds(Chip, frozen=True, kw_only=True):
    TYPE: ClassVar[str] = "linux-leds"
    BUSES: ClassVar[tuple[str, ...]] = ("sysfs",)
    REGISTERS: ClassVar[RegisterMap] = RegisterMap({}, block=32)

    root: str = "/sys/class/leds"
    leds: tuple[Led, ...] = ()

    @property
    def outputs(self) -> tuple[str, ...]:
        return tuple(output for led in self.leds for output in led.outputs)

    def led_of(self, output: str) -> Led:
        return next(led for led in self.leds if output in led.outputs)

    def register(self, led: Led, file: str) -> int:
        return self.leds.index(led) * len(FILES) + FILES.index(file)

    def file_at(self, register: int) -> tuple[Led, str]:
        return self.leds[register // len(FILES)], FILES[register % len(FILES)]

    def limit_ma(self, output: str) -> float:
        return self.led_of(output).full_ma

    def default_ma(self, output: str) -> float:
        return self.limit_ma(output)

    def faults(self) -> Iterator[str]:
        if len(set(self.outputs)) < len(self.outputs) or len({led.name for led in self.leds}) < len(
            self.leds
        ):
            yield f"chips.{self.name}.leds: two have one name or one output; give each its own"

    def compile(self, wishes: Sequence[Wish]) -> Plan:
        return Plan({wish.light.name: self._plan(wish) for wish in wishes})

    def driver(self, hookup: Hookup) -> Driver:
        return _Driver(self, hookup)

    def simulator(self, bench: Bench) -> Simulator:
        return _Simulator(self, bench)

    def own_bus(self) -> ThreadedBus:
        return _Sysfs(self)

    def _plan(self, wish: Wish) -> LightPlan:
        ladders = [_ladder(self.led_of(output), wish.full_ma) for output in wish.light.outputs]
        options, timeline = host_options(wish, ladders), wish.timeline
        if timeline and timeline.steady is None:
            options.append(self._pattern(wish, timeline, ladders))
        return choose(wish, options)

    def _pattern(self, wish: Wish, timeline: Timeline, ladders: list[Ladder]) -> LightPlan | Refusal:
        """One LED's brightness in steps. A multicolour LED's intensities hold the hue."""
        import numpy as np

        from lumen.chips.measure import encode, target

        peaks = {
            out: ladder.code(peak)
            for out, ladder, peak in zip(wish.light.outputs, ladders, timeline.peak, strict=False)
        }
        if not any(peaks.values()):
            return Refusal("pattern", "it would stay dark")
        led, *others = {self.led_of(output) for output, code in peaks.items() if code}
        if others or not led.pattern or not set(led.outputs) <= peaks.keys() or wish.native_only:
            return Refusal(
                "pattern", "the kernel's trigger times one whole LED, and only while the host is awake"
            )
        if timeline.intro or not timeline.period:
            return Refusal("pattern", "only a plain loop goes to the kernel")
        lead = max(range(len(ladders)), key=lambda channel: timeline.peak[channel])
        top = max(peaks.values())
        hue = {output: round(code * led.max_brightness / top) for output, code in peaks.items()}
        steps = _steps(timeline, ladders[lead], lead)
        ends, codes = np.cumsum([ms for _, ms in steps]) / 1000, np.array([code for code, _ in steps])
        shares = np.outer(codes, list(hue.values())) / led.max_brightness**2 * led.full_ma / wish.full_ma
        goal = target(timeline)
        error = goal.error(lambda t: encode(shares[np.searchsorted(ends[:-1], t, side="right")]), ends[-1])
        # Each step is written twice, the second time with no length, or the kernel would ramp to the next.
        text = " ".join(f"{code} {ms} {code} 0" for code, ms in steps)
        content = (led, tuple(hue[output] for output in led.outputs), text)
        return LightPlan("pattern", error, goal.period_error(ends[-1]), content=content, listing=(text,))


def _ladder(led: Led, full_ma: float) -> Ladder:
    codes = range(0, led.max_brightness + 1, led.max_brightness // 4096 + 1)
    return Ladder.of(((code, led.full_ma * code / led.max_brightness) for code in codes), full_ma)


def _steps(timeline: Timeline, ladder: Ladder, channel: int) -> list[tuple[int, int]]:
    """(code, ms) for one lap, on the finest grid that fits."""
    count = max(round(timeline.span / STEP), 1)
    stride = count // 20_000 + 1
    while True:
        middles = ((at + stride / 2) * timeline.span / count for at in range(0, count, stride))
        runs = groupby(ladder.code(timeline.at(t)[channel]) for t in middles)
        steps = [(code, round(len(list(run)) * stride * STEP * 1000)) for code, run in runs]
        if len(steps) <= MAX_STEPS:
            return steps
        stride *= 2


class _Driver(Driver):
    def __init__(self, chip: KernelLeds, hookup: Hookup) -> None:
        super().__init__(hookup)
        self._chip = chip
        self._lights = {light.name: light for light in chip.lights}
        self._order: dict[Led, list[str]] = {}  # the kernel's own order of each LED's colours
        self._codes: dict[str, int] = {}
        self._written: dict[Led, Setting] = {}
        self._patterns: dict[Led, Setting] = {}
        self._kept: set[Led] = set()

    async def probe(self) -> None:
        for led in self._chip.leds:
            if (most := await self._read(led, "max_brightness")) != [str(led.max_brightness)]:
                raise HardwareError(
                    f"{led.name} goes up to {' '.join(most)}; give it that max_brightness on the board"
                )
            self._order[led] = await self._read(led, "multi_index") if led.multicolor else []

    async def bring_up(self, keep: Collection[str] = ()) -> None:
        await self.probe()
        await self.shut_down(keep)

    async def apply(self, plan: Plan, restart: Collection[str], frame: Frame) -> None:
        self._kept -= self._leds(plan.lights)
        for led in self._leds(restart) & self._patterns.keys():
            self._written.pop(led, None)
        self._codes, self._patterns, values = {}, {}, dict(frame)
        for name, light in plan.lights.items():
            assert isinstance(light.content, tuple | None)
            if light.engine == "pattern" and light.content:
                self._patterns[light.content[0]] = light.content[1:]
            elif light.content:
                values[name] = light.content
        await self.stream(values)

    async def stream(self, frame: Frame) -> None:
        for name, codes in frame.items():
            self._codes |= zip(self._lights[name].outputs, codes, strict=True)
        async with self.port.batch() as batch:
            for led in self._leds(self._lights) - self._kept:
                wanted = self._patterns.get(led) or (
                    tuple(self._codes.get(out, 0) for out in led.outputs),
                    None,
                )
                if wanted != self._written.get(led):
                    self._write(batch, led, *wanted)

    async def check(self) -> bool:
        """Whether each steady LED is as it was left. Another program may have taken it."""
        for led, (codes, pattern) in self._written.items():
            if not pattern and await self._read(led, "brightness") != [str(_brightness(led, codes))]:
                return False
        return True

    async def shut_down(self, keep: Collection[str] = ()) -> None:
        self._kept, self._written = self._leds(keep), {}
        await self.apply(Plan(), (), {})

    def _leds(self, lights: Collection[str]) -> set[Led]:
        return {self._chip.led_of(output) for name in lights for output in self._lights[name].outputs}

    def _write(self, batch: Batch, led: Led, codes: tuple[int, ...], pattern: str | None) -> None:
        def put(file: str, text: object) -> None:
            batch.send(Write(self._chip.register(led, file), f"{text}\n".encode()))

        if pattern or self._written.get(led, ((), "unknown"))[1]:
            put("trigger", "none")
        if led.multicolor and any(codes):
            put(
                "multi_intensity",
                " ".join(
                    str(dict(zip(COLORS, codes, strict=True)).get(color, 0)) for color in self._order[led]
                ),
            )
        if pattern:
            put("trigger", "pattern")
        put("pattern" if pattern else "brightness", pattern or _brightness(led, codes))
        self._written[led] = codes, pattern

    async def _read(self, led: Led, file: str) -> list[str]:
        return (await self.port.read_block(Register(self._chip.register(led, file)), 32)).decode().split()


def _brightness(led: Led, codes: tuple[int, ...]) -> int:
    return led.max_brightness * any(codes) if led.multicolor else codes[0]


class _Sysfs(ThreadedBus):
    block = 32

    def __init__(self, chip: KernelLeds) -> None:
        super().__init__(chip.root)
        self._chip = chip

    def _open(self) -> None:
        """Each transfer opens its own file."""

    def _release(self) -> None:
        """Nothing stays open."""

    def _write(self, address: int, register: int, data: bytes) -> None:
        self._path(register).write_bytes(data)

    def _read(self, address: int, register: int, length: int) -> bytes:
        return self._path(register).read_bytes()[:length]

    def _explain(self, error: OSError, address: int) -> HardwareError:
        if error.errno in (errno.EACCES, errno.EROFS):
            return HardwareError(
                f"{error.filename} may not be written; give lumen's user access with a udev rule"
            )
        advice = f"see the names in {self.path}, and load ledtrig-pattern or set pattern = false"
        return NoAnswerError(f"{error.filename or self.path}: {error.strerror}; {advice}")

    def _path(self, register: int) -> Path:
        led, file = self._chip.file_at(register)
        return Path(self.path, led.name, file)


class _Simulator(Simulator):
    """The LED class and its pattern trigger, as the kernel's documentation describes them."""

    def __init__(self, chip: KernelLeds, bench: Bench) -> None:
        super().__init__(chip, bench)
        self._chip = chip
        self.power_cycle(0)

    def power_cycle(self, t: float) -> None:
        self._since = dict.fromkeys(self._chip.leds, t)
        self._files = {
            led: dict(
                zip(FILES, (str(led.max_brightness), "0", "green red blue", "0 0 0", "none", ""), strict=True)
            )
            for led in self._chip.leds
        }

    def write(self, t: float, register: int, data: bytes) -> None:
        led, file = self._chip.file_at(register)
        files = self._files[led]
        if file == "pattern" and (files["trigger"] != "pattern" or len(data) > 4096):
            self.broken(t, f"{led.name} takes one page of pattern, and only under the pattern trigger")
        if file == "trigger" and files["trigger"] != "none":
            files |= {"brightness": "0", "pattern": ""}
        files[file], self._since[led] = data.decode().strip(), t

    def read(self, t: float, register: int, length: int) -> bytes:
        led, file = self._chip.file_at(register)
        return self._files[led][file].encode()

    def currents(self, t: float) -> list[float]:
        return [ma for led in self._chip.leds for ma in self._led_currents(led, t)]

    def supply_ma(self, t: float) -> float:
        return sum(self.currents(t))

    def in_standby(self, t: float) -> bool:
        return all(files["brightness"] == "0" and not files["pattern"] for files in self._files.values())

    def _led_currents(self, led: Led, t: float) -> list[float]:
        files = self._files[led]
        brightness = int(files["brightness"])
        if numbers := list(map(int, files["pattern"].split())):
            ends = list(accumulate(numbers[1::2]))
            brightness = numbers[2 * bisect_right(ends, max(t - self._since[led], 0) * 1000 % ends[-1])]
        ma = led.full_ma * brightness / led.max_brightness
        intensity = dict(
            zip(files["multi_index"].split(), map(int, files["multi_intensity"].split()), strict=True)
        )
        return [ma * intensity[color] / led.max_brightness for color in COLORS] if led.multicolor else [ma]


class LinuxLeds(Plugin):
    """Adds the chip type `linux-leds`, for devices whose kernel already owns the LEDs. It need not be enabled."""

    chips = (KernelLeds,)
