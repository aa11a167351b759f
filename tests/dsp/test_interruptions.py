"""A voice, a cough or applause over quiet music does not leave the lights dark."""

import numpy as np
import pytest

from lumen.dsp.analysis import Part
from tests.dsp.sounds import RATE, applause, at_db, beats_at, coughs, listen, note, rock, voice

PARTS = Part.LEVELS | Part.SPECTRUM | Part.ENERGY | Part.DROPS
MUSIC = at_db(rock(beats_at(124, 30), 30) + note(57, 30, -34), -40)


@pytest.fixture(scope="module")
def usual():
    return listen(MUSIC, PARTS)


@pytest.mark.parametrize(
    ("sound", "seconds", "db"),
    [
        (voice, 3, -15),
        (voice, 3, -28),
        (voice, 1.2, -15),
        (voice, 15, -18),
        (coughs, 1.2, -15),
        (applause, 6, -18),
    ],
)
def test_the_lights_are_back_within_two_seconds(usual, sound, seconds, db):
    start = 8.1
    mixed = MUSIC[: round((start + seconds + 4) * RATE)].copy()
    mixed[round(start * RATE) :][: round(seconds * RATE)] += sound(seconds, db)
    heard = listen(mixed, PARTS)
    soon = np.flatnonzero((heard.time > start + seconds + 1.5) & (heard.time < start + seconds + 2.5))
    for meter in ("levels", "spectrum"):
        assert (
            getattr(heard, meter)[soon].mean(axis=0) >= 0.75 * getattr(usual, meter)[soon].mean(axis=0)
        ).all()
    assert heard.energy[soon] == pytest.approx(usual.energy[soon], abs=0.1)
    assert not heard.strokes["drop"]
