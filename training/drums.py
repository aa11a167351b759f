"""Train the network of `lumen.dsp.drums`, or score it.

    python -m training.music pieces 1200
    python -m training.drums train pieces
    python -m training.drums score other-pieces

A folder holds NAME.wav, and the times of its strokes in NAME.kicks, NAME.snares and NAME.hats.
"""

import argparse
import warnings
from collections.abc import Iterator, Sequence
from itertools import chain, islice, pairwise
from pathlib import Path

import numpy as np
import soundfile

import lumen.dsp
from lumen.audio import score as groove
from lumen.audio import synth
from lumen.dsp.analysis import Analyzer, Part
from lumen.dsp.drums import Layers, Picture, Singles
from lumen.dsp.events import DRUMS
from lumen.dsp.frames import BAND_HZ, BAND_WIDTHS, FRAME_RATE, Floats, Frames

WEIGHTS = Path(lumen.dsp.__file__).with_name("drums.npz")
SIZES = (Picture.SIZE, 64, 32, len(DRUMS))
EPOCHS, BATCH, LEARNING_RATE, DECAY = 20, 512, 3e-3, 0.05
KEPT = 0.22  # of the frames, in each of two takes of a clip; neighbours teach much the same
BOLDNESS = (
    -0.7,
    -0.4,
    -0.3,
)  # added to the log odds of each drum, since a false stroke shows more than a lost one
GROOVES = 12  # takes of the built-in groove, whose plucked bass is more like a kick than any in the folders

# Seconds after a stroke: in which the network is to report it, in which it may, and in which a report is right.
DUE, ALLOWED, RIGHT = (0.03, 0.063), (0.022, 0.08), (-0.02, 0.08)


def labelled(folders: Sequence[Path]) -> Iterator[tuple[Singles, int, list[Floats]]]:
    """Each clip's samples, its rate, and the times of each drum."""
    for path in sorted(path for folder in folders for path in folder.glob("*.wav")):
        labels = [path.with_suffix(f".{drum}s") for drum in DRUMS]
        if all(label.exists() for label in labels):
            with warnings.catch_warnings(action="ignore"):  # of an empty file
                times = [np.sort(np.loadtxt(label, ndmin=1)) for label in labels]
            samples, rate = soundfile.read(path, dtype="float32")
            yield samples, rate, times


def the_groove() -> tuple[Singles, int, list[Floats]]:
    def times(*parts: str) -> Floats:
        steps = [
            16 * number + step
            for number, bar in enumerate(groove.PIECE)
            for part in parts
            for step, mark in enumerate(getattr(bar, part))
            if mark != "."
        ]
        return np.unique(steps) * groove.BAR / 16

    samples = np.concatenate(list(islice(synth.bars(0), groove.BARS)))
    return samples, groove.RATE, [times("kick"), times("clap"), times("hat", "open_hat")]


def coloured(bands: Floats, chance: np.random.Generator) -> Floats:
    """Band powers as another mix, room, microphone or sample rate would give them."""
    db = np.interp(np.arange(len(BAND_HZ)), np.linspace(0, len(BAND_HZ), 7), chance.normal(0, 4, 7))
    bands = bands * 10 ** (db / 10)
    if chance.random() < 0.25:
        tail, decay = np.zeros_like(bands), 10 ** (-6 / (chance.uniform(0.2, 0.8) * FRAME_RATE))
        for frame in range(1, len(bands)):
            tail[frame] = decay * tail[frame - 1] + (1 - decay) * bands[frame - 1]
        bands = bands + chance.uniform(0.2, 1) * tail * _flicker(len(bands), chance)
    if chance.random() < 0.4:
        noise = BAND_WIDTHS / BAND_HZ ** chance.uniform(0, 1.5)
        level = bands.sum(axis=1).mean() * 10 ** chance.uniform(-4, -1.2)
        bands = bands + level * noise / noise.sum() * _flicker(len(bands), chance)
    if chance.random() < 0.2:
        bands = bands / (1 + (chance.uniform(60, 200) / BAND_HZ) ** 4)
    if chance.random() < 0.15:
        bands = bands * (chance.choice([4000, 5500, 8000, 8000]) > BAND_HZ)
    return bands


def _flicker(frames: int, chance: np.random.Generator) -> Floats:
    """How the band powers of steady noise vary about 1."""
    freedom = 0.52 * BAND_WIDTHS + 0.4
    return chance.gamma(freedom, 1 / freedom, (frames, len(BAND_HZ)))


def examples(folders: Sequence[Path], chance: np.random.Generator) -> tuple[Singles, Singles]:
    """Pictures, and for each drum 1 where a stroke is due, 0 where none is, and NaN where either will do."""
    pictures, answers = [], []
    for samples, rate, strokes in chain(labelled(folders), labelled(folders), [the_groove()] * GROOVES):
        # A clip that is taken to have another rate has other drums, at another tempo.
        speed = chance.uniform(0.85, 1.18)
        frames, picture = Frames(rate * speed), Picture()
        bands = coloured(np.array([frames.spectrum(ahead=True)[1] for _ in frames.feed(samples)]), chance)
        ends = np.arange(1, len(bands) + 1) / FRAME_RATE
        answer = [
            np.where(
                _follows(ends, times / speed, DUE),
                1,
                np.where(_follows(ends, times / speed, ALLOWED), np.nan, 0),
            )
            for times in strokes
        ]
        kept = chance.random(len(bands)) < KEPT
        pictures.append(np.array([picture.step(row) for row in bands], np.float16)[kept])
        answers.append(np.array(answer, np.float32).T[kept])
    return np.concatenate(pictures), np.concatenate(answers)


def _follows(ends: Floats, times: Floats, span: tuple[float, float]) -> Floats:
    return np.searchsorted(times, ends - span[0]) - np.searchsorted(times, ends - span[1])


def train(pictures: Singles, answers: Singles, chance: np.random.Generator) -> Layers:
    """AdamW on the cross-entropy. The inputs are whitened meanwhile, since bands and frames are much alike."""
    sample = pictures[:: max(len(pictures) // 50_000, 1)].astype(np.float32)
    mean = sample.mean(axis=0)
    variances, axes = np.linalg.eigh(np.cov(sample.T))
    whiten = (axes / np.sqrt(variances + 4)).astype(np.float32)
    for start in range(0, len(pictures), 10_000):
        pictures[start : start + 10_000] = (pictures[start : start + 10_000] - mean) @ whiten
    layers = [
        (
            chance.normal(0, (2 / inputs) ** 0.5, (outputs, inputs)).astype(np.float32),
            np.zeros(outputs, np.float32),
        )
        for inputs, outputs in pairwise(SIZES)
    ]
    values = [array for layer in layers for array in layer]
    means, squares = [np.zeros_like(each) for each in values], [np.zeros_like(each) for each in values]
    steps = EPOCHS * len(pictures) // BATCH
    for step in range(steps):
        batch = chance.integers(len(pictures), size=BATCH)
        rate = LEARNING_RATE * min(step / 300, 1 - step / steps)
        gradients = _gradients(layers, pictures[batch].astype(np.float32), answers[batch])
        for value, gradient, first, second in zip(values, gradients, means, squares, strict=True):
            first += 0.1 * (gradient - first)
            second += 0.01 * (gradient**2 - second)
            value -= rate * (first / (np.sqrt(second) + 1e-8) + DECAY * value)
    # Rounded before the biases are worked out, which then make up for the rounding.
    weights = (layers[0][0] @ whiten.T).astype(np.float16).astype(np.float32)
    return [
        (weights, layers[0][1] - weights @ mean),
        *layers[1:-1],
        (layers[-1][0], layers[-1][1] + BOLDNESS),
    ]


def _gradients(layers: Layers, pictures: Singles, answers: Singles) -> list[Singles]:
    inputs = [pictures]
    for weights, biases in layers[:-1]:
        inputs.append(np.maximum(inputs[-1] @ weights.T + biases, 0))
    odds = inputs[-1] @ layers[-1][0].T + layers[-1][1]
    error = np.nan_to_num(0.5 + 0.5 * np.tanh(odds / 2) - answers) / len(pictures)
    gradients: list[Singles] = []
    for (weights, _), given in zip(reversed(layers), reversed(inputs), strict=True):
        gradients = [error.T @ given, error.sum(axis=0), *gradients]
        if given is not pictures:
            error = (error @ weights) * (given > 0)
    return gradients


def score(folders: Sequence[Path]) -> None:
    """Print how the whole analysis does, with the weights that it ships."""
    delays: dict[str, list[float]] = {drum: [] for drum in DRUMS}
    found, played = dict.fromkeys(DRUMS, 0), dict.fromkeys(DRUMS, 0)
    for samples, rate, strokes in labelled(folders):
        analyzer = Analyzer(rate, Part.DRUMS)
        analyzer.feed(samples)
        for drum, times in zip(DRUMS, strokes, strict=True):
            heard = [stroke.time for kind, stroke in analyzer.strokes if kind == drum]
            left = times[np.diff(times, prepend=-1) > 0.03].tolist()  # strokes any closer are one
            found[drum] += len(heard)
            played[drum] += len(left)
            for time in heard:
                if near := [each for each in left if RIGHT[0] < time - each < RIGHT[1]]:
                    left.remove(near[0])
                    delays[drum].append(time - near[0])
    for drum, right in delays.items():
        print(
            f"{drum:5}  {played[drum]:6} strokes  precision {len(right) / max(found[drum], 1):.2f}"
            f"  recall {len(right) / max(played[drum], 1):.2f}  delay {1000 * np.median(right or [0]):.0f} ms"
        )


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m training.drums", description=__doc__)
    parser.add_argument("action", choices=["train", "score"])
    parser.add_argument("folders", type=Path, nargs="+")
    args = parser.parse_args()
    if next(labelled(args.folders), None) is None:
        parser.error("those folders hold no NAME.wav with its .kicks, .snares and .hats")
    if args.action == "score":
        score(args.folders)
    else:
        chance = np.random.default_rng(0)
        layers = train(*examples(args.folders, chance), chance)
        np.savez(WEIGHTS, *(np.column_stack(layer).astype(np.float16) for layer in layers))


if __name__ == "__main__":
    main()
