"""Effects: immutable values that say what a light does over time, and know no chip."""

from lumen.effects.color import Color, ColorLike
from lumen.effects.compose import Chase, EffectLike, chase, delay, repeat, scale, sequence
from lumen.effects.effect import Effect
from lumen.effects.live import AudioSync, Follow, audio_sync, follow
from lumen.effects.motion import comet, cycle, gradient, sparkle
from lumen.effects.musical import on_bar, on_beat
from lumen.effects.painting import paint
from lumen.effects.palette import Palette
from lumen.effects.places import Place
from lumen.effects.raw import Program, program
from lumen.effects.shapes import blink, breathe, fade, heartbeat, keyframes, morse, rainbow, solid
from lumen.effects.text import parse_effect
from lumen.effects.timeline import Timeline

__all__ = [
    "AudioSync",
    "Chase",
    "Color",
    "ColorLike",
    "Effect",
    "EffectLike",
    "Follow",
    "Palette",
    "Place",
    "Program",
    "Timeline",
    "audio_sync",
    "blink",
    "breathe",
    "chase",
    "comet",
    "cycle",
    "delay",
    "fade",
    "follow",
    "gradient",
    "heartbeat",
    "keyframes",
    "morse",
    "on_bar",
    "on_beat",
    "paint",
    "parse_effect",
    "program",
    "rainbow",
    "repeat",
    "scale",
    "sequence",
    "solid",
    "sparkle",
]
