"""Effects that follow something as it happens."""

from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import dataclass, fields
from typing import Any, Literal, Protocol, get_args, runtime_checkable

from lumen.effects.color import WHITE, Color, ColorLike
from lumen.effects.effect import Effect, call_text, choice, number, whole
from lumen.errors import InputError, quoted

Mode = Literal["amplitude", "frequency"]
Response = Literal["wide", "narrow"]
Speed = Literal["fastest", "fast", "medium", "slow"]
Mapping = Literal["separate", "partial", "overlapping"]


@runtime_checkable
class Followable(Protocol):
    """As much of a signal as `follow` needs."""

    def listen(
        self, callback: Callable[[Any], None], failed: Callable[[Exception], None], /
    ) -> AbstractContextManager[object]: ...


@dataclass(frozen=True, repr=False, eq=False)
class Follow(Effect):
    """Shows a signal's values: a colour as it is, and a number as that level of `color`."""

    signal: Followable
    color: Color

    @property
    def text(self) -> str:
        return f"follow({self.signal})"

    def color_of(self, value: Any) -> Color:
        if type(value) is Color:
            return value
        return Color(value) if isinstance(value, str | tuple) else self.color.scaled(value)


def follow(signal: Followable, color: ColorLike = WHITE) -> Follow:
    """Show a signal live. It gives colours, or levels from 0 to 1 of `color`."""
    if not isinstance(signal, Followable):
        raise InputError(f"follow takes a signal, such as stage.audio.level, and {quoted(signal)} is not one")
    return Follow(signal, Color(color))


@dataclass(frozen=True, repr=False, eq=False)
class Drawn(Effect):
    """One light's colour as a function of the seconds since it began. The host asks it for every frame."""

    color_at: Callable[[float], Color]
    label: str

    @property
    def text(self) -> str:
        return self.label


@dataclass(frozen=True, repr=False)
class AudioSync(Effect):
    """The chips' audio synchronisation, as `audio_sync` describes it."""

    mode: Mode = "amplitude"
    response: Response = "wide"
    speed: Speed = "fast"
    gain: Literal["auto"] | float = "auto"
    mapping: Mapping = "separate"
    threshold: int = 0
    highpass: int = 80

    @property
    def text(self) -> str:
        given = {item.name: getattr(self, item.name) for item in fields(self)}
        changed = {item.name: given[item.name] for item in fields(self) if given[item.name] != item.default}
        return call_text("audio_sync", **changed)


def audio_sync(
    mode: Mode = "amplitude",
    response: Response = "wide",
    speed: Speed = "fast",
    gain: Literal["auto"] | float = "auto",
    *,
    mapping: Mapping = "separate",
    threshold: int = 0,
    highpass: int = 80,
) -> AudioSync:
    """Follow the music: on the chip where audio is wired to it, and else through its mirror on the host.

    `response` shapes frequency mode and `mapping` amplitude mode. `gain` is in dB, or "auto".
    `threshold` (0..15) and `highpass` (80 or 510 Hz) are the LP55281's.
    """
    return AudioSync(
        choice("mode", mode, get_args(Mode)),
        choice("response", response, get_args(Response)),
        choice("speed", speed, get_args(Speed)),
        "auto" if isinstance(gain, str) and gain.lower() == "auto" else number("gain", gain, -60, 60, "dB"),
        choice("mapping", mapping, get_args(Mapping)),
        whole("threshold", threshold, 0, 15),
        choice("highpass", highpass, (80, 510)),
    )
