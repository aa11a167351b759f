"""The Debian 12 packages whose music is used, and the licence that each one's copyright file gives for it."""

import struct
import subprocess
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple


class Package(NamedTuple):
    name: str
    files: str  # a pattern for the names of its pieces
    licence: str


# Only permissive licences, since what is learnt from these pieces ships with lumen.
TRAINING = (
    Package("freedoom", "*.wad", "BSD-3-Clause"),
    Package("simutrans-data", "*.mid", "Artistic-1.0"),
    Package("pekka-kana-2-data", "*.xm", "BSD-2-Clause"),
    Package("biniax2-data", "*.it", "Zlib"),
    Package("tomatoes-data", "*.it", "Zlib"),
    Package("monsterz-data", "*.s3m", "public domain"),
    Package("gigalomania-data", "gamemusic.ogg", "CC-BY-3.0"),
    Package("val-and-rick-data", "*.ogg", "BSD-2-Clause"),
    Package("a7xpg-data", "*.ogg", "BSD-2-Clause"),
    Package("gunroar-data", "*.ogg", "BSD-2-Clause"),
    Package("mu-cade-data", "*.ogg", "BSD-2-Clause"),
    Package("noiz2sa-data", "*.ogg", "BSD-2-Clause"),
    Package("parsec47-data", "*.ogg", "BSD-2-Clause"),
    Package("rrootage-data", "*.ogg", "BSD-2-Clause"),
    Package("titanion-data", "*.ogg", "BSD-2-Clause"),
    Package("torus-trooper-data", "*.ogg", "BSD-2-Clause"),
    Package("tumiki-fighters-data", "*.ogg", "BSD-2-Clause"),
)

# Only measured on, and never trained on.
VALIDATION = (
    Package("planetblupi-music-midi", "*.mid", "GPL-3.0-or-later"),
    Package("freedink-data", "*.mid", "several free licences"),
    Package("pianobooster", "0?-[FL]*.mid", "CC-BY or GPL-3.0-or-later"),
    Package("pingus-data", "*.it", "GPL-2.0-or-later"),
    Package("heroes-sound-tracks", "*.xm", "GPL-2.0-or-later"),
    Package("freedroid-data", "*.mod", "GPL-2.0-or-later"),
    Package("gl-117-data", "*.s3m", "GPL-2.0"),
    Package("circuslinux-data", "*.mod", "GPL"),
    Package("neverball-common", "*.ogg", "GPL-2.0-or-later"),
    Package("hyperrogue-music", "hr*.ogg", "several free licences"),
    Package("starfighter-data", "*.ogg", "several free licences"),
    Package("xmoto-data", "*.ogg", "GPL-2.0-or-later"),
)


def pieces(package: Package, cache: Path) -> Iterator[tuple[str, bytes]]:
    """The file name and contents of each piece. The package is unpacked in `cache`, and is not installed."""
    folder = cache / package.name
    if not folder.exists():
        cache.mkdir(parents=True, exist_ok=True)
        subprocess.run(["apt-get", "download", package.name], cwd=cache, check=True)
        subprocess.run(
            ["dpkg-deb", "--extract", max(cache.glob(f"{package.name}_*.deb")), folder], check=True
        )
    for path in sorted(folder.rglob(package.files)):
        if path.suffix == ".wad":
            yield from _lumps(path.read_bytes())
        elif not path.is_symlink():
            yield path.name, path.read_bytes()


def _lumps(wad: bytes) -> Iterator[tuple[str, bytes]]:
    """The MIDI files in one of Doom's archives."""
    count, directory = struct.unpack_from("<ii", wad, 4)
    for start, size, name in struct.iter_unpack("<ii8s", wad[directory : directory + 16 * count]):
        if size and wad[start : start + 4] == b"MThd":
            yield name.rstrip(b"\0").decode() + ".mid", wad[start : start + size]
