"""What the two commands share: a folder to fill, and a SoundFont to play with."""

import argparse
from pathlib import Path

from .soundfont import FLUID_R3, SoundFont


def parse(parser: argparse.ArgumentParser) -> tuple[argparse.Namespace, SoundFont]:
    """The arguments, and the SoundFont that they name. Their `folder` is made."""
    parser.add_argument("--soundfont", type=Path, default=FLUID_R3, help="a General MIDI SoundFont")
    args = parser.parse_args()
    try:
        font = SoundFont(args.soundfont)
    except (OSError, ValueError) as error:
        parser.error(str(error))
    args.folder.mkdir(parents=True, exist_ok=True)
    return args, font
