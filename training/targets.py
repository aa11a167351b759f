"""What the network should say of each frame of an example, and how far it is from that."""

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional

from lumen.dsp.accents import BATCH
from lumen.dsp.network import BEAT_LATER, BEAT_SOON, LATER, MUSIC, PLACES, SOON, VOICES
from lumen.dsp.tempo import PERIODS
from training.examples import FRAMES, Example
from training.model import PHASES, Model

UNKNOWN = -1
_NOW = np.arange(1, FRAMES + 1)
_NOTICE = 60  # frames in which the end of the music cannot be told from a rest
_TEMPO_CHECKS = 3  # in each example
_BEAT_WEIGHT = 3.0


def targets(example: Example) -> dict[str, Tensor]:
    """Each has a value for each frame. A `period` of 0 means no pulse."""
    wanted = {name: np.full(FRAMES, float(UNKNOWN)) for name in ("soon", "later", "place", "phase", "period")}
    beats = example.beats
    if len(beats) > 3:
        count = np.arange(len(beats))
        for name, delay in (("soon", SOON), ("later", LATER)):
            nearest = np.interp(_NOW - delay, beats, count).round().astype(int)
            wanted[name] = np.exp(-0.5 * (_NOW - delay - beats[nearest]) ** 2)
        wanted["place"] = example.places[nearest]
        position = np.interp(_NOW - SOON, beats, count)
        wanted["phase"] = (position * PHASES).round() % PHASES
        wanted["period"] = np.interp(position, count[3:], (beats[3:] - beats[:-3]) / 3)
        longest = np.diff(beats).max()
        for values in wanted.values():
            values[(beats[0] - longest > _NOW) | (beats[-1] + SOON + 2 < _NOW)] = UNKNOWN
    wanted["music"] = np.ones(FRAMES)
    if not example.has_pulse:
        wanted["music"][:] = UNKNOWN
        wanted["soon"][:] = wanted["later"][:] = wanted["period"][:] = 0
    over = example.music_ends + _NOTICE if example.music_ends else 0
    for name, values in wanted.items():
        values[example.music_ends :] = UNKNOWN
        if name not in ("place", "phase"):
            values[over:] = 0
    return {name: torch.tensor(values, dtype=torch.float32) for name, values in wanted.items()}


def losses(
    model: Model, accents: Tensor, wanted: dict[str, Tensor], dropout: float = 0.0
) -> dict[str, Tensor]:
    """The parts of the loss, weighted, for a stack of examples."""
    said = model(accents, dropout)
    ends = BATCH * torch.randint(6, FRAMES // BATCH + 1, (len(accents), _TEMPO_CHECKS))
    tempo, triple = model.tempi(said[..., VOICES], ends).unbind(-1)
    period, place = wanted["period"].gather(1, ends - 1), wanted["place"].gather(1, ends - 1)
    near = _near(period)
    chances = functional.pad(tempo, (0, 1)).log_softmax(-1)  # the last is of no pulse
    in_three = torch.where((place >= 0) & (period > 0), (place >= 4).float(), UNKNOWN)
    return {
        "soon": 4 * _yes_or_no(said[..., BEAT_SOON], wanted["soon"], _BEAT_WEIGHT),
        "later": 4 * _yes_or_no(said[..., BEAT_LATER], wanted["later"], _BEAT_WEIGHT),
        "music": 0.5 * _yes_or_no(said[..., MUSIC], wanted["music"]),
        "place": 0.7 * _which(said[..., PLACES], wanted["place"]),
        "phase": 0.5 * _which(said[..., VOICES.stop :], wanted["phase"]),
        "tempo": -0.3 * ((near * chances[..., :-1]).sum(-1) + (period == 0) * chances[..., -1]).mean(),
        "triple": 0.2 * _yes_or_no((near * triple).sum(-1), in_three),
    }


def _near(period: Tensor) -> Tensor:
    """Shares out each period that is known and in range among the `PERIODS` within a percent or so."""
    distance = (period.clamp(min=1)[..., None] / torch.from_numpy(PERIODS).float()).log() / 0.009
    near = (-0.5 * distance**2).exp()
    return near / (near.sum(-1, keepdim=True) + 1e-3)


def _yes_or_no(odds: Tensor, wanted: Tensor, yes_weight: float = 1.0) -> Tensor:
    weight = torch.tensor(yes_weight)
    return functional.binary_cross_entropy_with_logits(odds, wanted, (wanted >= 0).float(), pos_weight=weight)


def _which(odds: Tensor, wanted: Tensor) -> Tensor:
    chances = odds.transpose(1, 2).contiguous().log_softmax(1)
    return functional.nll_loss(chances, wanted.long(), ignore_index=UNKNOWN, reduction="sum") / wanted.numel()
