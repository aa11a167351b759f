"""The network of lumen/dsp/network.py and the function of lumen/dsp/tempo.py, in PyTorch."""

from pathlib import Path

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from lumen.dsp.accents import ACCENTS, BATCH
from lumen.dsp.network import DILATIONS, TAPS, VOICES
from lumen.dsp.tempo import BPM, FAINT, LAGS, MATCH_DECAY, OCTAVES, REACH

WIDTH = 64
LEVELS = 40
"""Weights are stored as whole numbers up to this, which compress to under six bits each."""
PHASES = 12
"""In training the network also says in which of this many parts of a beat each frame lies, which speeds it up."""


class Model(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        self.widen, self.narrow = nn.Linear(ACCENTS, 96), nn.Linear(96, WIDTH)
        self.layers = nn.ModuleList(nn.Conv2d(WIDTH, WIDTH, (1, TAPS), dilation=(1, d)) for d in DILATIONS)
        self.output = nn.Linear(WIDTH, VOICES.stop + PHASES)
        voices = VOICES.stop - VOICES.start
        self.tempo = nn.ModuleList(
            [nn.Linear(LAGS.shape[1] * voices + 1, 32), nn.Linear(32, 32), nn.Linear(32, 2)]
        )
        self._at_lags = torch.tensor(
            np.maximum(1 - np.abs(np.arange(REACH)[:, None] - LAGS.ravel()), 0)
        ).float()

    def forward(self, accents: Tensor, dropout: float = 0.0) -> Tensor:
        """Examples, frames and accents in; examples, frames and outputs out."""
        rows = self.narrow(self.widen(accents).relu())
        rows = rows[:, None].permute(
            0, 3, 1, 2
        )  # an image one frame high, with its channels last, is quickest
        for layer, dilation in zip(self.layers, DILATIONS, strict=True):
            change = layer(functional.pad(rows.relu(), ((TAPS - 1) * dilation, 0)))
            rows = rows + (functional.dropout2d(change, dropout) if dropout else change)
        return self.output(rows.permute(0, 2, 3, 1)[:, 0].relu()).float()

    def tempi(self, voices: Tensor, ends: Tensor) -> Tensor:
        """What `TempoFinder.update` gives after each example's `ends` frames: examples, ends, periods and the two."""
        voices = voices.transpose(1, 2)[:, None]
        ages = ends[:, :, None, None] - 1 - torch.arange(voices.shape[-1])
        recent = voices * (MATCH_DECAY ** (ages.clamp(min=0) // BATCH) * (ages >= 0))
        size = 512 * -(-(voices.shape[-1] + REACH) // 512)
        spectra = torch.fft.rfft(recent, size) * torch.fft.rfft(voices, size).conj()
        matches = torch.fft.irfft(spectra, size)[..., :REACH]
        matches = (matches / (matches[..., :1] + FAINT)) @ self._at_lags
        rows = matches.unflatten(-1, LAGS.shape).permute(0, 1, 3, 4, 2).flatten(3)
        octaves = torch.from_numpy(OCTAVES).to(rows.dtype).expand(*ends.shape, len(BPM), 1)
        first, second, last = self.tempo
        return last(second(first(torch.cat([rows, octaves], -1)).relu()).relu()).float()

    def export(self, path: Path) -> None:
        """Write the weights as `lumen.dsp.network.weights` reads them."""
        layers = {"widen": self.widen, "narrow": self.narrow, "output": self.output}
        layers |= {f"layer{n}": layer for n, layer in enumerate(self.layers)}
        layers |= {f"tempo{n}": layer for n, layer in enumerate(self.tempo)}
        stored = {}
        for name, layer in layers.items():
            columns = slice(VOICES.stop if name == "output" else None)
            matrix = layer.weight.detach().movedim(1, -1).flatten(1).numpy()[columns].T
            scale = np.abs(matrix).max(axis=0) / LEVELS
            stored[name] = np.ascontiguousarray((matrix / scale).round(), np.int8)
            stored[f"{name}.scale"], stored[f"{name}.bias"] = scale, layer.bias.detach().numpy()[columns]
        np.savez_compressed(path, **stored)
