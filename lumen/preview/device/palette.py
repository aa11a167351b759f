"""A raster as 256 palette entries, each of which belongs to one light or to the ground."""

import heapq

import numpy as np
from numpy.typing import NDArray

from lumen.engine.output.recorder import Array
from lumen.preview.device.raster import Raster, inks_of, shaded

ENTRIES = 256
_WITH_HALOS = 30  # lights; more would each have too few entries for a smooth one
_FAINTEST = 0.004  # of a light, that a pixel may get


class Paletted:
    """`pixels` never changes. Any colouring of the lights is then only another palette."""

    def __init__(self, raster: Raster) -> None:
        owners, weights = _parted(raster)
        traits = np.column_stack([raster.tones.ravel(), weights[1] + weights[2]])
        entries = _grouped(traits, owners)
        self.pixels = entries.reshape(raster.tones.shape)
        sizes = np.bincount(entries, minlength=ENTRIES).clip(1)
        self._tones = np.bincount(entries, raster.tones.ravel(), ENTRIES) / sizes
        self._weights = np.array([np.bincount(entries, layer, ENTRIES) / sizes for layer in weights])[
            ..., None
        ]
        self._owners = np.full(ENTRIES, -1)
        self._owners[entries] = owners

    def palette(self, colors: Array) -> NDArray[np.uint8]:
        """A row of bytes for each entry, given a row of levels for each of the raster's spots."""
        inks = inks_of(np.vstack([colors, np.zeros(3)]))[:, self._owners]
        return np.rint(255 * shaded(self._tones, self._weights * inks)).astype(np.uint8)


def _parted(raster: Raster) -> tuple[NDArray[np.intp], Array]:
    """For each pixel the spot that lights it most, or -1, and its weights. Halos die away where they would meet."""
    owners, weights = np.full(raster.tones.shape, -1), np.zeros((3, *raster.tones.shape))
    rival = np.zeros(raster.tones.shape)
    for index, (window, own) in enumerate(raster.spots.values()):
        wins = own[1] > weights[1][window]
        rival[window] = np.maximum(rival[window], np.minimum(own[1], weights[1][window]))
        owners[window][wins] = index
        weights[:, *window][:, wins] = own[:, wins]
    cover, light, white = weights
    if len(raster.spots) > _WITH_HALOS:
        light[:], white[:] = np.minimum(light, cover), 0
    else:
        light -= rival * (1 - cover)
    owners[light < _FAINTEST] = -1
    return owners.ravel(), weights.reshape(3, -1)


def _grouped(traits: Array, owners: NDArray[np.intp]) -> NDArray[np.uint8]:
    """Each pixel's entry. Every owner begins with one, and the entry that errs most is split until all are used."""
    entries = np.zeros(len(traits), np.uint8)
    worst: list[tuple[float, int, NDArray[np.intp], NDArray[np.bool_]]] = []

    def assign(entry: int, members: NDArray[np.intp]) -> None:
        entries[members] = entry
        centred = traits[members]
        centred -= centred.mean(axis=0)
        errors = np.einsum("ij,ij->j", centred, centred)
        if errors.max() > 1e-6:
            heapq.heappush(worst, (-float(errors.max()), entry, members, centred[:, errors.argmax()] > 0))

    present = np.unique(owners)
    for entry, owner in enumerate(present):
        assign(entry, np.flatnonzero(owners == owner))
    for new in range(len(present), ENTRIES):
        if worst:
            _, entry, members, above = heapq.heappop(worst)
            assign(entry, members[~above])
            assign(new, members[above])
    return entries
