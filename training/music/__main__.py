"""Compose labelled pieces into a folder."""

import argparse
from collections.abc import Sequence
from pathlib import Path

from .chance import Chance
from .clip import Clip
from .command import parse
from .pulseless import pulseless
from .song import song
from .soundfont import SoundFont
from .styles import STYLES

SHARES = {name: style.weight for name, style in STYLES.items()} | {"pulseless": 4}


def compose(seed: int, font: SoundFont | None, kinds: Sequence[str] = ()) -> tuple[str, Clip]:
    """The name and the clip of the piece with this seed, in one of `kinds` if any are given."""
    chance = Chance(seed)
    kind = chance.choice(kinds) if kinds else chance.weighted(SHARES)
    seconds = chance.uniform(24, 30)
    if kind == "pulseless":
        return f"{kind}_{seed:05}", pulseless(chance, font, seconds)
    alone = chance.maybe(STYLES[kind].alone)
    return f"{'drums_' * alone}{kind}_{seed:05}", song(chance, STYLES[kind], font, seconds, alone=alone)


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m training.music", description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("count", type=int, help="how many pieces")
    parser.add_argument("--seed", type=int, default=0, help="of the first piece; the others count up from it")
    parser.add_argument("--styles", nargs="+", choices=SHARES, default=(), help="only these, in equal shares")
    args, font = parse(parser)
    for seed in range(args.seed, args.seed + args.count):
        name, clip = compose(seed, font, args.styles)
        clip.save(args.folder, name)


if __name__ == "__main__":
    main()
