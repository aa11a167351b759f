"""Fetch music that people wrote from Debian, and cut it into labelled clips for training or for validation."""

import argparse
import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from . import covers, evidence, midi, modules, packages, recordings
from .chance import Chance
from .clip import RATE, Clip
from .command import parse
from .soundfont import SoundFont

LONGEST = 180  # seconds that are taken from the start of a piece
CLIP = 25  # seconds
LINEUPS: dict[covers.Lineup, float] = {"band": 4, "synths": 1.5, "drums": 2, "nodrums": 2}


def clips(name: str, file: bytes, font: SoundFont, *, validation: bool) -> Iterator[tuple[str, Clip]]:
    """The kind and the clip of each excerpt of a piece; there are none if its beats are in doubt.

    For validation there is one excerpt, from the middle. For training there are as many as fit, and MIDI is
    also covered in other arrangements.
    """
    score = midi.read(file) if name.endswith(".mid") else None
    if score:
        kind, whole = "midi", covers.as_written(score, font, LONGEST)
    elif name.endswith(".ogg"):
        kind, whole = "rec", recordings.play(file, LONGEST)
    else:
        kind, whole = "mod", modules.play(file, LONGEST)
    seconds = len(whole.sound) / RATE
    guessed = kind == "rec"  # a fitted grid needs more proof than the source's own timing
    if seconds < 20 or not evidence.beats_agree(whole) or (guessed and not evidence.beats_halve(whole)):
        return
    bars = evidence.bars_agree(whole, 1.08 if guessed else 1)
    chance = Chance(name)
    spare = max(seconds - CLIP, 0)
    for start in [spare / 2] if validation else np.linspace(0, spare, round(seconds / CLIP)).tolist():
        excerpts = [(kind, whole.cut(start, CLIP))]
        if score and not validation:
            drummed = sum(start < note.start < start + CLIP for note in score.drums) > 2 * CLIP
            lineup = chance.weighted(LINEUPS) if drummed else "band"
            excerpts.append((f"cover_{lineup}", covers.cover(chance, score, font, lineup, start, CLIP)))
        for label, clip in excerpts:
            if _usable(clip):
                yield label, clip if bars else Clip(clip.sound, {"beats": clip.labels["beats"]})


def _usable(clip: Clip) -> bool:
    """It sounds for nearly all its length, no beat is cut short, and the grid has not drifted off the onsets."""
    gaps = np.diff(clip.labels["beats"])
    levels = clip.sound[: len(clip.sound) // RATE * RATE].reshape(-1, RATE).std(axis=1)
    if (
        len(gaps) < 16
        or np.mean(levels > levels.max() / 100) < 0.85
        or np.abs(np.diff(np.log(gaps))).max() > 0.35
    ):
        return False
    strength = evidence.profile(clip)
    return bool(strength[[-1, 0, 1]].max() > max(1.15, 0.7 * strength.max()))


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m training.music.collect", description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("cache", type=Path, help="where the packages are unpacked")
    parser.add_argument(
        "--validation", action="store_true", help="take the packages that are never trained on"
    )
    args, font = parse(parser)
    seen = set()
    for package in packages.VALIDATION if args.validation else packages.TRAINING:
        for name, file in packages.pieces(package, args.cache):
            if file in seen:
                continue
            seen.add(file)
            piece = re.sub(r"\W+|_", "-", f"{package.name}-{Path(name).stem}".lower())
            excerpts = list(clips(name, file, font, validation=args.validation))
            for number, (kind, clip) in enumerate(excerpts):
                clip.save(args.folder, f"{kind}_{piece}_{number}")
            print(f"{package.name} ({package.licence}) {name}: {len(excerpts)} clips", flush=True)


if __name__ == "__main__":
    main()
