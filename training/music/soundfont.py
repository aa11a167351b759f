"""Sampled instruments: single notes from a General MIDI SoundFont, rendered once by libfluidsynth and kept."""

import ctypes
from functools import lru_cache
from pathlib import Path

import numpy as np

from .clip import RATE, Sound
from .synths import Voice

FLUID_R3 = Path("/usr/share/sounds/sf2/FluidR3_GM.sf2")
DRUMS = 128  # the bank of the drum kits
BLOCK = 64  # fluidsynth starts a note only at a multiple of this many samples


class SoundFont:
    def __init__(self, path: Path = FLUID_R3) -> None:
        if not path.is_file():
            raise FileNotFoundError(f"no SoundFont at {path}; install fluid-soundfont-gm")
        self._fluid = fluid = ctypes.CDLL("libfluidsynth.so.3")
        fluid.new_fluid_settings.restype = fluid.new_fluid_synth.restype = ctypes.c_void_p
        settings = ctypes.c_void_p(fluid.new_fluid_settings())
        fluid.fluid_settings_setnum(settings, b"synth.sample-rate", ctypes.c_double(RATE))
        fluid.fluid_settings_setint(settings, b"synth.reverb.active", 0)
        fluid.fluid_settings_setint(settings, b"synth.chorus.active", 0)
        self._synth = ctypes.c_void_p(fluid.new_fluid_synth(settings))
        self._font = fluid.fluid_synth_sfload(self._synth, bytes(path), 1)
        if self._font < 0:
            raise ValueError(f"{path} is not a SoundFont")
        self.note = lru_cache(maxsize=4000)(self._render)

    def voice(self, program: int, velocity: int = 100) -> Voice:
        return lambda pitch, seconds: self.note(0, program, pitch, velocity, seconds)

    def _render(self, bank: int, program: int, pitch: int, velocity: int, seconds: int) -> Sound:
        """A note that is held for `seconds`, less any silence at its end."""
        fluid, synth = self._fluid, self._synth
        fluid.fluid_synth_program_select(synth, 0, self._font, bank, program)
        fluid.fluid_synth_noteon(synth, 0, pitch, velocity)
        sound = self._read(seconds * RATE // BLOCK * BLOCK)
        fluid.fluid_synth_all_sounds_off(synth, 0)
        self._read(2 * BLOCK)
        level = np.abs(sound)
        return sound[: len(sound) - int(np.argmax(level[::-1] > level.max() / 1000))]

    def _read(self, samples: int) -> Sound:
        left, right = sides = np.zeros((2, samples), np.float32)
        to_left, to_right = (ctypes.c_void_p(side.ctypes.data) for side in sides)
        self._fluid.fluid_synth_write_float(self._synth, samples, to_left, 0, 1, to_right, 0, 1)
        return np.asarray(left + right)
