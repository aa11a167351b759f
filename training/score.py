"""Score the tracker on a folder of labelled clips, as benchmarks/beats.py does, for each kind of clip and in all."""

import argparse
from pathlib import Path

from benchmarks.beats import beat_f, by_lumen, downbeat_f, load


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m training.score", description=__doc__)
    parser.add_argument("folder", type=Path, help="of NAME.wav, NAME.beats and perhaps NAME.downbeats")
    paths = sorted(parser.parse_args().folder.glob("*.wav"))
    if not paths:
        parser.error("the folder has no .wav files")
    runs: dict[str, list] = {"all": []}
    for path in paths:
        clip = load(path)
        result = clip, by_lumen(clip)
        for kind in ("all", path.name.partition("_")[0]):
            runs.setdefault(kind, []).append(result)
    for kind, run in runs.items():
        print(f"{kind:<12} {len(run):>4} clips: beats {beat_f(run):.3f}, downbeats {downbeat_f(run):.3f}")


if __name__ == "__main__":
    main()
