"""`on_beat(fade(orange, black, 0.7))` on an LP5521: its bus traffic, its timing and its cost.

On virtual time, each annotated clip is played to the real engine and driver, over a simulated bus that takes as long
as a 400 kHz wire. Flashes are read from the simulator's light. The real daemon then runs on the rig of live.py.
"""

import asyncio
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import anyio
import mir_eval
import numpy as np
import soundfile

from benchmarks.figures import SHARED, Figure
from benchmarks.journal import Entry
from benchmarks.live import ratio
from benchmarks.rig import FailedRunError, Rig, open_rig
from lumen import testing
from lumen.audio import Samples
from lumen.audio.source import Block
from lumen.board import parse_board
from lumen.engine.loop.virtual import run_virtual

EFFECT = "on_beat(fade(orange, black, 0.7))"
BOARD = """
version = 1
chips.indicator = { type = "lp5521", bus = "sim" }
lights.status = { chip = "indicator", outputs = ["r", "g", "b"], max_ma = 10 }
"""
RATE = 2000  # samples of the light a second
LEAP = 5.0  # mA, half of full red: the least by which the light rises at a flash
RISE = 0.01  # seconds in which it has to
ON_TIME = 10  # ms
EDGE = 0.02  # seconds; a beat so near the end of a recording may have its flash outside it
ROUNDS = 4
LONG_BLOCK, CAPTURE_DELAY = 0.4, 0.05  # seconds


@dataclass(frozen=True)
class Played:
    """One clip. Times count from its start."""

    name: str
    seconds: float
    truth: np.ndarray
    predicted: np.ndarray
    flashes: np.ndarray
    transfers: int


class Captured(Samples):
    """A clip in the long blocks that a microphone gives when only beats are wanted, each as late as a server's."""

    async def run(self, deliver: Callable[[Block], None], start: float = 0.0) -> None:
        waiting: list[Block] = []

        def gather(block: Block) -> None:
            waiting.append(block)
            if block.end - waiting[0].time > LONG_BLOCK - 1e-3:
                joined = waiting[0]._replace(samples=np.concatenate([each.samples for each in waiting]))
                asyncio.get_running_loop().call_later(CAPTURE_DELAY, deliver, joined)
                waiting.clear()

        await super().run(gather, start)


def measure() -> Iterator[Figure]:
    yield from simulated("music", "steady", most_transfers=3)
    yield from simulated("music-wide", "varied", most_transfers=None)
    with open_rig() as rig:
        yield from real_timing(rig)
        order = ("released-party", "on-beat")
        rounds = [
            {name: rig.run(name, 5, 10) for name in order[:: -1 if n % 2 else 1]} for n in range(ROUNDS)
        ]
        yield ratio("real daemon: CPU against the released `party`", rounds, "on-beat", "released-party", 1)


def simulated(folder: str, kind: str, most_transfers: float | None) -> Iterator[Figure]:
    paths = sorted((SHARED / "data" / folder).glob("*.ogg"))
    clips = [run_virtual(partial(play, path, Samples)) for path in paths]
    if not clips:
        raise SystemExit(f"needs ../shared/data/{folder} beside the checkout")
    title, beats = f"{len(clips)} {kind} clips", sum(len(clip.predicted) for clip in clips)
    heard = [clip for clip in clips if len(clip.predicted)]
    worst = max(heard, key=lambda clip: clip.transfers / len(clip.predicted))
    beside = f"{worst.transfers / len(worst.predicted):.2f} at worst, in {worst.name}"
    transfers = sum(clip.transfers for clip in clips) / beats
    yield Figure(f"{title}: transfers for each beat", transfers, "", most_transfers, beside=beside)
    flashed = np.concatenate([offsets(clip.flashes, clip.predicted) for clip in clips])
    due = [offsets(clip.predicted[clip.predicted < clip.seconds - EDGE], clip.flashes) for clip in clips]
    yield from timing(f"{title}: flash", flashed, np.concatenate(due))
    light = np.mean([f_measure(clip.truth, clip.flashes) for clip in clips])
    own = np.mean([f_measure(clip.truth, clip.predicted) for clip in clips])
    beside = f"{light:.3f} against {own:.3f}"
    yield Figure(f"{title}: F-measure of the light, less the tracker's", light - own, "", 0.02, -0.02, beside)
    captured = [run_virtual(partial(play, path, Captured)) for path in paths]
    light = np.mean([f_measure(clip.truth, clip.flashes) for clip in captured])
    beside = f"{light:.3f} against {own:.3f}"
    yield Figure(f"{title}: the same in a microphone's long blocks", light - own, "", 0.02, -0.02, beside)


async def play(path: Path, source: type[Samples]) -> Played:
    samples, rate = soundfile.read(path, dtype="float32")
    predicted: list[float] = []

    async def note_beats() -> None:
        async for beat in rig.engine.audio.beats():
            # As in beats.py, a beat that the tracker tells of only after its time counts from then.
            predicted.append(max(beat.time, anyio.current_time()) - start)

    async with testing.open_rig(parse_board(BOARD)) as rig, anyio.create_task_group() as tasks:
        rig.transfers.clear()  # of bringing the chip up
        rig.engine.audio.use(source(samples, rate))
        start = anyio.current_time()
        tasks.start_soon(note_beats)
        rig.engine.play("status", EFFECT)
        red = (await rig.record("status", len(samples) / rate, RATE))[:, 0]
        transfers = len(rig.transfers)
        tasks.cancel_scope.cancel()
    truth = np.loadtxt(path.with_suffix(".beats"))
    return Played(path.stem, len(samples) / rate, truth, np.array(predicted), flashes_in(red), transfers)


def flashes_in(ma: np.ndarray) -> np.ndarray:
    """The times at which the light has just leapt up."""
    span = round(RISE * RATE)
    lowest = np.lib.stride_tricks.sliding_window_view(np.pad(ma, (span, 0)), span + 1).min(axis=1)
    return np.flatnonzero(np.diff((ma - lowest > LEAP).astype(int), prepend=0) > 0) / RATE


def f_measure(truth: np.ndarray, found: np.ndarray) -> float:
    return mir_eval.beat.f_measure(*map(mir_eval.beat.trim_beats, (truth, found)))


def offsets(times: np.ndarray, others: np.ndarray) -> np.ndarray:
    """In ms, from the nearest of the others to each time, however far that is."""
    return np.array([1000 * min(time - others, key=abs, default=np.inf) for time in times])


def timing(title: str, ms: np.ndarray, beats: np.ndarray) -> Iterator[Figure]:
    """`ms` is from its beat to each start, and `beats` from its start to each beat."""
    yield Figure(f"{title} after its beat, median", np.median(ms), "ms", ON_TIME, -ON_TIME)
    yield Figure(f"{title} after its beat, worst", max(ms, key=abs), "ms", ON_TIME, -ON_TIME, f"of {len(ms)}")
    missed = np.sum(abs(beats) > ON_TIME)
    yield Figure(f"{title} missing within {ON_TIME} ms of a beat", missed, "", 0, beside=f"of {len(beats)}")


def real_timing(rig: Rig) -> Iterator[Figure]:
    """Transfers are timed and counted in the stand-in for the kernel, outside lumen's code."""
    journal = rig.run("on-beat-noted", measured=20).journal
    starts = np.array([write.time for write in journal.writes_to("status") if runs_red(write)])
    if not len(starts):
        raise FailedRunError("the LP5521's red engine was never started")
    noted = np.array(rig.noted_beats())
    beats = noted[(noted > journal.start + EDGE) & (noted < journal.start + journal.seconds - EDGE)]
    yield Figure("real daemon: transfers for each beat", len(journal.transfers) / len(beats), "", 3)
    yield from timing("real daemon: start write", offsets(starts, noted), offsets(beats, starts))


def runs_red(write: Entry) -> bool:
    """Whether it sets R_EXEC, bits 5 and 4 of the LP5521's ENABLE register, to "run"."""
    return write.first == 0x00 and write.data[0] & 0x30 == 0x20
