"""Beats, bars and onsets on the annotated music, and what they cost, beside aubio.

Both trackers hear the same samples: 30 kHz in blocks of 500, which is how LedFx runs aubio (window 4096).
A beat's time is the moment at which a scene would be woken: the predicted time, or the end of the block that
announced it if that is later. For aubio, and for all onsets, it is the end of the block. Scores are mir_eval's
F-measure, averaged over the clips: within 70 ms and without the first 5 s for beats, within 50 ms for onsets.
A downbeat is a beat that was announced as the first of its bar, and is scored in the same way.
The room is the one that comes with the wider clips, and madmom's scores are those recorded beside them.
The variations change each clip's speed, level and noise. CPU is process time, in a tight loop.
"""

import json
import runpy
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path

import aubio
import mir_eval
import numpy as np
import soundfile
from scipy.signal import resample_poly

from benchmarks.figures import SHARED, Figure
from lumen.dsp.analysis import Analyzer, Part

RATE = 30_000
BLOCK = 500
FIRST, WIDE = SHARED / "data/music", SHARED / "data/music-wide"


@dataclass(frozen=True)
class Clip:
    samples: np.ndarray
    truth: dict[str, np.ndarray]
    """Times of "beats", and for some clips of "downbeats", "onsets" or "drums"."""


@dataclass
class Heard:
    beats: list[float] = field(default_factory=list)
    downbeats: list[float] = field(default_factory=list)
    onsets: list[float] = field(default_factory=list)
    cpu: float = 0.0


def load(path: Path, room: Callable[[np.ndarray, int], np.ndarray] | None = None) -> Clip:
    samples, rate = soundfile.read(path, dtype="float32")
    if room:
        samples = room(samples, rate)
    files = [path.with_suffix(suffix) for suffix in (".beats", ".downbeats", ".onsets", ".drums")]
    truth = {file.suffix[1:]: np.loadtxt(file) for file in files if file.exists()}
    return Clip(resample_poly(samples, RATE, rate), truth)


def at_speed(clip: Clip, percent: int) -> Clip:
    truth = {kind: times * 100 / percent for kind, times in clip.truth.items()}
    return Clip(resample_poly(clip.samples, 100, percent), truth)


def quiet_and_noisy(clip: Clip) -> Clip:
    """30 dB quieter, with white noise 15 dB below that."""
    noise = np.random.default_rng(0).standard_normal(len(clip.samples), np.float32) * clip.samples.std()
    return replace(clip, samples=(clip.samples + noise * 10 ** (-15 / 20)) * 10 ** (-30 / 20))


def blocks(clip: Clip) -> Iterator[tuple[float, np.ndarray]]:
    for end in range(BLOCK, len(clip.samples) + 1, BLOCK):
        yield end / RATE, clip.samples[end - BLOCK : end]


def by_lumen(clip: Clip) -> Heard:
    analyzer, heard = Analyzer(RATE, Part.LEVELS | Part.ONSETS | Part.BEATS), Heard()
    start = time.process_time()
    for now, block in blocks(clip):
        onsets, beats = analyzer.feed(block)
        if onsets:
            heard.onsets.append(now)
        for beat in beats:
            heard.beats.append(max(beat.time, now))
            if beat.in_bar == 0:
                heard.downbeats.append(heard.beats[-1])
    heard.cpu = time.process_time() - start
    return heard


def by_aubio(clip: Clip) -> Heard:
    onset, tempo, heard = (
        aubio.onset("hfc", 4096, BLOCK, RATE),
        aubio.tempo("default", 4096, BLOCK, RATE),
        Heard(),
    )
    start = time.process_time()
    for now, block in blocks(clip):
        if onset(block)[0]:
            heard.onsets.append(now)
        if tempo(block)[0]:
            heard.beats.append(now)
    heard.cpu = time.process_time() - start
    return heard


Run = list[tuple[Clip, Heard]]


def trimmed_beats(run: Run) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    for clip, heard in run:
        yield mir_eval.beat.trim_beats(clip.truth["beats"]), mir_eval.beat.trim_beats(np.array(heard.beats))


def onsets_of(run: Run, kind: str) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    return ((clip.truth[kind], np.array(heard.onsets)) for clip, heard in run if kind in clip.truth)


def median_offset_ms(pairs: Iterator[tuple[np.ndarray, np.ndarray]], window: float) -> float:
    match = mir_eval.util.match_events
    offsets = [found[j] - truth[i] for truth, found in pairs for i, j in match(truth, found, window)]
    return 1000 * np.median(offsets)


def beat_f(run: Run) -> float:
    return np.mean([mir_eval.beat.f_measure(*pair) for pair in trimmed_beats(run)])


def downbeat_f(run: Run) -> float:
    pairs = [
        (clip.truth["downbeats"], np.array(heard.downbeats))
        for clip, heard in run
        if "downbeats" in clip.truth
    ]
    return np.mean([mir_eval.beat.f_measure(*map(mir_eval.beat.trim_beats, pair)) for pair in pairs])


def beat_offset_ms(run: Run) -> float:
    return median_offset_ms(trimmed_beats(run), 0.07)


def onset_f(run: Run) -> float:
    return np.mean([mir_eval.onset.f_measure(*pair)[0] for pair in onsets_of(run, "onsets")])


def drum_recall(run: Run) -> float:
    return np.mean([mir_eval.onset.f_measure(*pair)[2] for pair in onsets_of(run, "drums")])


def onset_delay_ms(run: Run) -> float:
    return median_offset_ms(onsets_of(run, "drums"), 0.1)


def cpu_ms(run: Run) -> float:
    return 1000 * sum(heard.cpu for _, heard in run) / sum(len(clip.samples) / RATE for clip, _ in run)


def contest(clips: list[Clip]) -> tuple[Run, Run]:
    """Lumen's run and aubio's. They take turns, so that a busy moment of the machine falls on both."""
    turns = [((clip, by_lumen(clip)), (clip, by_aubio(clip))) for clip in clips]
    return [ours for ours, _ in turns], [theirs for _, theirs in turns]


def figure(
    name: str, score: Callable[[Run], float], runs: tuple[Run, Run], unit: str = "", **target: float
) -> Figure:
    return Figure(name, score(runs[0]), unit, beside=f"aubio {score(runs[1]):.3g}", **target)


def beside_madmom(figure: Figure, key: str) -> Figure:
    scores = [clip[key] for clip in json.loads((WIDE / "baselines.json").read_text()).values()]
    return replace(figure, beside=f"{figure.beside}, madmom online {np.mean(scores):.3g}")


def measure() -> Iterator[Figure]:
    first, wide = sorted(FIRST.glob("*.ogg")), sorted(WIDE.glob("*.ogg"))
    if not (first and wide):
        raise SystemExit("needs ../shared/data/music and music-wide beside the checkout")
    yield from on_wide_music(wide)
    yield from on_first_clips([load(path) for path in first])


def on_wide_music(paths: list[Path]) -> Iterator[Figure]:
    runs = contest([load(path) for path in paths])
    yield beside_madmom(
        figure(f"beat F-measure, {len(paths)} wider clips", beat_f, runs, at_least=0.82), "madmom"
    )
    room = runpy.run_path(str(WIDE / "room.py"))["room"]
    in_room = contest([load(path, room) for path in paths])
    yield beside_madmom(figure("the same through a busy room", beat_f, in_room, at_least=0.76), "madmom_room")
    yield Figure("downbeat F-measure, where they are given", downbeat_f(runs[0]), at_least=0.6)
    yield Figure("the same through a busy room", downbeat_f(in_room[0]))


def on_first_clips(clips: list[Clip]) -> Iterator[Figure]:
    runs = contest(clips)
    yield figure(f"beat F-measure, the first {len(clips)} clips", beat_f, runs, at_least=0.95)
    yield figure("median offset of matched beats", beat_offset_ms, runs, "ms", at_least=-10, at_most=10)
    yield figure("onset F-measure, rendered clips", onset_f, runs)
    yield figure("share of drum strokes found, recorded clips", drum_recall, runs)
    yield figure("median delay of onsets", onset_delay_ms, runs, "ms")
    yield figure("CPU for bands, onsets, beats and bars", cpu_ms, runs, "ms/s", at_most=1.5 * cpu_ms(runs[1]))
    for percent in (87, 115):
        yield figure(
            f"beat F-measure at {percent} % speed", beat_f, contest([at_speed(c, percent) for c in clips])
        )
    yield figure(
        "beat F-measure, 30 dB quieter and in noise", beat_f, contest([quiet_and_noisy(c) for c in clips])
    )
    hiss = Clip(np.random.default_rng(0).standard_normal(60 * RATE, np.float32) * 10 ** (-50 / 20), {})
    yield figure("CPU in an empty room", cpu_ms, contest([hiss]), "ms/s")
