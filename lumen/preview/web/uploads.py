"""Audio files that a browser has sent, kept until the server stops."""

import secrets
from collections.abc import AsyncIterable
from pathlib import Path

import anyio

from lumen.audio import AudioFile
from lumen.errors import InputError, printable

MAX_UPLOAD = 64 << 20  # bytes
KEPT = 2  # files; the temporary folder may well be in memory


class Uploads:
    """A file is stored under a random key. Its own name is only ever text in a message."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._keys: list[str] = []
        self._one_at_a_time = anyio.Lock()

    async def add(self, name: str, body: AsyncIterable[bytes]) -> str:
        """Store a file and give its key. One that is not audio is refused, and displaces nothing."""
        key = secrets.token_hex(8)
        path = self._folder / key
        async with self._one_at_a_time:
            try:
                async with await anyio.open_file(path, "wb") as file:
                    async for piece in body:
                        await file.write(piece)
                await anyio.to_thread.run_sync(_check, path, name)
            except BaseException:
                path.unlink(missing_ok=True)
                raise
        self._keys.append(key)
        if len(self._keys) > KEPT:
            (self._folder / self._keys.pop(0)).unlink()
        return key

    def source(self, key: str, *, aloud: bool) -> AudioFile:
        if key not in self._keys:
            raise InputError("that file is no longer here; choose it again")
        return AudioFile(self._folder / key, loop=True, aloud=aloud)


def _check(path: Path, name: str) -> None:
    try:
        AudioFile(path)
    except InputError as error:
        problem, converts, _ = str(error).removeprefix(f"{path}: ").partition("convert it: ")
        advice = "convert it to FLAC, with ffmpeg for example" if converts else ""
        raise InputError(f"{printable(name[:100])}: {problem}{advice}") from None
