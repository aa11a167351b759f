"""The register fields that steer audio sync, as raw codes, with the chips' reset values as defaults.

TI LP3952 datasheet, "Control of ADC and Audio Synchronization"; TI LP55281 datasheet, section 7.3.3.1.
"""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Self

from lumen.errors import InputError

if TYPE_CHECKING:
    from lumen.effects.live import AudioSync

LP3952_GAINS_DB = (0, 3, 6, 9, 12, 15, 18, 21)
LP55281_GAINS_DB = (0, -6, -12, -18, -24, -31, -37, -46)

_SPEEDS = ("fastest", "fast", "medium", "slow")
_RESPONSES = ("wide", "narrow")
_MAPPINGS = ("separate", "partial", "overlapping")
_BITS = {"gain_sel": 3, "mode_ctrl": 2, "speed_ctrl": 2, "threshold": 4}


@dataclass(frozen=True, kw_only=True)
class LP3952Settings:
    """Registers 2Ah and 2Bh of the LP3952 and the LP39542."""

    gain_sel: int = 0
    sync_mode: int = 0
    en_agc: int = 0
    mode_ctrl: int = 0
    speed_ctrl: int = 0

    def __post_init__(self) -> None:
        _check_codes(vars(self))

    @classmethod
    def from_effect(cls, effect: "AudioSync") -> Self:
        """The codes nearest to what `effect` asks for."""
        frequency = effect.mode == "frequency"
        return cls(
            gain_sel=0 if effect.gain == "auto" else _nearest(LP3952_GAINS_DB, float(effect.gain)),
            sync_mode=int(frequency),
            en_agc=int(effect.gain == "auto"),
            mode_ctrl=_RESPONSES.index(effect.response) if frequency else _MAPPINGS.index(effect.mapping),
            speed_ctrl=_SPEEDS.index(effect.speed),
        )


@dataclass(frozen=True, kw_only=True)
class LP55281Settings:
    """Registers 0Dh and 0Eh of the LP55281."""

    gain_sel: int = 0
    dc_freq: int = 0
    en_agc: int = 0
    speed_ctrl: int = 3
    threshold: int = 0

    def __post_init__(self) -> None:
        _check_codes(vars(self))

    @classmethod
    def from_effect(cls, effect: "AudioSync") -> Self:
        """The codes nearest to what `effect` asks for. The AGC starts from the lowest gain."""
        return cls(
            gain_sel=7 if effect.gain == "auto" else _nearest(LP55281_GAINS_DB, float(effect.gain)),
            dc_freq=int(effect.highpass == 510),
            en_agc=int(effect.gain == "auto"),
            speed_ctrl=_SPEEDS.index(effect.speed),
            threshold=effect.threshold,
        )


def _nearest(gains_db: tuple[int, ...], wanted_db: float) -> int:
    return min(range(len(gains_db)), key=lambda code: abs(gains_db[code] - wanted_db))


def _check_codes(fields: dict[str, int]) -> None:
    for name, code in fields.items():
        if code not in (codes := range(1 << _BITS.get(name, 1))):
            raise InputError(f"{name} is {code}, but the field holds 0 to {codes[-1]}")
