"""Butterworth filters that stream in blocks of any size, on numpy alone.

A recursion cannot be vectorised sample by sample, but it is linear: over a short piece, the output and
the next state are one matrix product of the state and the input. The states between the pieces follow
from a prefix scan, so no Python loop ever runs over samples or pieces.
"""

import cmath
import math
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]

_PIECE = 48
# A larger product than 64 pieces would wake OpenBLAS's threads, which then spin on a whole core.
_DOUBLINGS = 6
_CHUNK = _PIECE << _DOUBLINGS


class Section(NamedTuple):
    """(b0 + b1/z + b2/z²) / (1 + a1/z + a2/z²)."""

    b0: float
    b1: float
    b2: float
    a1: float
    a2: float


Cascade = tuple[Section, ...]


def lowpass(order: int, corner_hz: float, rate: float) -> Cascade:
    """Passes what lies below the corner, where it is 3 dB down."""
    corner = _warp(corner_hz, rate)
    return _cascade([corner * pole for pole in _prototype(order)], zeros=(-1, -1), unity=1)


def highpass(order: int, corner_hz: float, rate: float) -> Cascade:
    """Passes what lies above the corner, where it is 3 dB down."""
    corner = _warp(corner_hz, rate)
    return _cascade([corner / pole for pole in _prototype(order)], zeros=(1, 1), unity=-1)


def bandpass(order: int, low_hz: float, high_hz: float, rate: float) -> Cascade:
    """Passes what lies between the corners. Each side falls as a filter of this `order` does."""
    low, high = _warp(low_hz, rate), _warp(high_hz, rate)
    halves = [pole * (high - low) / 2 for pole in _prototype(order)]
    poles = [half + sign * cmath.sqrt(half * half - low * high) for half in halves for sign in (1, -1)]
    return _cascade(poles, zeros=(1, -1), unity=_bilinear(1j * math.sqrt(low * high)))


def _warp(hz: float, rate: float) -> float:
    # Audio holds nothing above half its rate, so a corner up there acts like one just below.
    return math.tan(math.pi * min(hz / rate, 0.499))


def _prototype(order: int) -> list[complex]:
    return [-cmath.exp(0.5j * math.pi * k / order) for k in range(1 - order, order, 2)]


def _bilinear(s: complex) -> complex:
    return (1 + s) / (1 - s)


def _cascade(analog: list[complex], zeros: tuple[int, int], unity: complex) -> Cascade:
    """Pair the poles into sections, each with a gain of 1 at the point `unity` of the z plane."""
    poles = [_bilinear(pole) for pole in analog]
    real = [pole for pole in poles if abs(pole.imag) <= 1e-12]
    groups = [[pole, pole.conjugate()] for pole in poles if pole.imag > 1e-12]
    groups += [real[i : i + 2] for i in range(0, len(real), 2)]
    sections = []
    for group in groups:
        above, below = np.poly(zeros[: len(group)]), np.poly(group).real
        response = abs(np.polyval(above, unity))
        gain = abs(np.polyval(below, unity)) / response if response else 0.0
        padding = [0.0] * (2 - len(group))
        sections.append(Section(*(gain * above).tolist(), *padding, *below[1:].tolist(), *padding))
    return tuple(sections)


class _Matrices(NamedTuple):
    """What one piece does to a row that holds the state and then the piece's samples."""

    output: Floats  # for each branch, row -> samples
    state_after: Floats  # for each count of samples, row -> state
    leaps: list[Floats]  # state -> state, over 1, 2, 4 ... silent pieces


@lru_cache(maxsize=16)
def _matrices(trunk: Cascade, branches: tuple[Cascade, ...]) -> _Matrices:
    """Run the plain recursion for one piece, on every unit vector at once."""
    size = 2 * (len(trunk) + sum(map(len, branches)))
    basis = np.eye(size + _PIECE)
    state = basis[:size].copy()
    outputs, states = [], [state.T.copy()]
    for sample in basis[size:]:
        delays = iter(state.reshape(-1, 2, len(basis)))
        shared = _step(sample, [(section, next(delays)) for section in trunk])
        outputs.append([_step(shared, [(section, next(delays)) for section in each]) for each in branches])
        states.append(state.T.copy())
    leaps = [np.linalg.matrix_power(states[-1][:size], 1 << n) for n in range(_DOUBLINGS)]
    # Dropping what no longer counts keeps the products clear of slow subnormal numbers.
    leaps = [leap for leap in leaps if np.abs(leap).max() > 1e-18]
    return _Matrices(np.array(outputs).transpose(1, 2, 0).copy(), np.array(states), leaps)


def _step(x: Floats, stages: list[tuple[Section, Floats]]) -> Floats:
    """One sample through sections in transposed direct form II, updating their delays in place."""
    for (b0, b1, b2, a1, a2), delay in stages:
        y = b0 * x + delay[0]
        delay[0] = b1 * x - a1 * y + delay[1]
        delay[1] = b2 * x - a2 * y
        x = y
    return x


class Filter:
    """One input through `trunk`, then through each of `branches`. An empty branch is the trunk's output.

    `coarse` gives single precision, which is quicker. The state keeps double, so no error builds up.
    """

    def __init__(self, trunk: Cascade, branches: Sequence[Cascade] = ((),), *, coarse: bool = False) -> None:
        self._matrices = _matrices(trunk, tuple(branches))
        self._output = self._matrices.output.astype(np.float32 if coarse else np.float64)
        self._state = np.zeros(self._matrices.state_after.shape[2])

    def feed(self, samples: NDArray[np.floating]) -> Floats:
        """Filter the next samples. The result has a row for each branch."""
        output = self._output
        pieces = np.empty((len(output), -(-len(samples) // _PIECE), _PIECE), output.dtype)
        for start in range(0, len(samples), _CHUNK):
            rows = self._rows(samples[start : start + _CHUNK]).astype(output.dtype, copy=False)
            np.matmul(rows, output, out=pieces[:, start // _PIECE : start // _PIECE + len(rows)])
        return pieces.reshape(len(output), -1)[:, : len(samples)]

    def _rows(self, samples: NDArray[np.floating]) -> Floats:
        """For each piece, the state before it and then its samples."""
        _, state_after, leaps = self._matrices
        size = len(self._state)
        whole = (len(samples) - 1) // _PIECE
        rest = len(samples) - whole * _PIECE
        rows = np.zeros((whole + 1, size + _PIECE))
        rows[:-1, size:] = samples[:-rest].reshape(whole, _PIECE)
        rows[-1, size : size + rest] = samples[-rest:]
        rows[0, :size] = self._state
        # Each piece hands on what it alone leaves behind; the scan adds what is left of earlier ones.
        states = rows[:-1].dot(state_after[_PIECE])
        for n, leap in enumerate(leaps[: max(whole - 1, 0).bit_length()]):
            states[1 << n :] += states[: -(1 << n)].dot(leap)
        rows[1:, :size] = states
        self._state = rows[-1].dot(state_after[rest])
        return rows
