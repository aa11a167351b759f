"""Where audio comes from: a file, a microphone, the built-in groove, or samples in memory.

Importing this package loads no numpy and opens nothing.
"""

from os import PathLike

from lumen.audio.clip import Clip, Samples
from lumen.audio.file import AudioFile
from lumen.audio.groove import Groove
from lumen.audio.microphone import Microphone
from lumen.audio.source import AudioSource, Block

__all__ = ["AudioFile", "AudioSource", "Block", "Clip", "Groove", "Microphone", "Samples", "audio_source"]


def audio_source(spec: str | PathLike[str] | None, *, loop: bool = False, aloud: bool = False) -> AudioSource:
    """The source that a user names: a file, "mic", "mic:NAME", or "groove", which is also the default.

    `loop` repeats a file, as the groove always does. `aloud` plays either on the default output, if there
    is one. A file that cannot be read is an `InputError` at once; a microphone may turn up later.
    """
    if spec is None:
        return Groove(aloud=aloud)
    if isinstance(spec, str):
        kind, _, name = spec.partition(":")
        if kind.lower() == "mic":
            return Microphone(name.strip() or None)
        if spec.lower() == "groove":
            return Groove(aloud=aloud)
    return AudioFile(spec, loop=loop, aloud=aloud)
