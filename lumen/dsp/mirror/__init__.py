"""The chips' audio-sync paths, mirrored in streaming numpy.

    mirror = LP3952Mirror(48_000, LP3952Settings(sync_mode=1, en_agc=1))
    for time, (red, green, blue) in mirror.feed(samples): ...

The settings and the assumptions are plain values; numpy loads only when a mirror is first named.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from lumen.dsp.mirror.assumptions import Assumptions
from lumen.dsp.mirror.settings import LP3952Settings, LP55281Settings

__all__ = ["Assumptions", "LP3952Mirror", "LP3952Settings", "LP55281Mirror", "LP55281Settings"]

if TYPE_CHECKING:
    from lumen.dsp.mirror.lp3952 import LP3952Mirror
    from lumen.dsp.mirror.lp55281 import LP55281Mirror
else:

    def __getattr__(name):
        if name not in __all__:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(f"{__name__}.{name.removesuffix('Mirror').lower()}"), name)
