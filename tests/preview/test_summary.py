"""What the pictures are drawn from."""

import numpy as np
import pytest
from hypothesis import given, seed
from hypothesis import strategies as st

from lumen import Scene, blink, solid
from lumen.audio import Groove
from lumen.board import Hardware, load_board
from lumen.bus.transfers import Transfer
from lumen.chips.conditions import Conditions
from lumen.preview.bins import Bins
from lumen.preview.render import render
from lumen.preview.sound import Sound
from lumen.preview.summary import Summary, colors


def summarized(start, duration, *, overheard=True):
    with Hardware(load_board(None), simulate=True) as hardware:
        summary = Summary(hardware, duration, columns=duration * 10, bars=duration)
        sound = Sound(Groove(), summary, duration * 100)
        render(
            hardware, start, [summary], duration=duration, rate=100, audio=sound if overheard else Groove()
        )
    return summary, sound


@seed(1)
@given(st.lists(st.integers(-9, 9), min_size=12, max_size=12), st.integers(0, 12))
def test_bins_do_not_depend_on_how_the_samples_arrive(values, cut):
    bins, times, values = Bins(1.5, 5), np.arange(12) / 10, np.array(values, float)
    bins.add(times[:cut], values[:cut])
    bins.add(times[cut:], values[cut:])
    for found, expected in ((bins.low, np.min), (bins.high, np.max), (bins.mean, np.mean)):
        assert found[:4, 0] == pytest.approx(expected(values.reshape(4, 3), axis=1))
        assert np.isnan(found[4, 0])


def test_lights_that_an_earlier_run_left_lit_are_not_drawn():
    with Hardware(load_board(None), conditions=Conditions(3)) as hardware:
        assert any(hardware.bench.simulators["halo"].currents(0))
        summary = Summary(hardware, 1, columns=100, bars=1)
        render(hardware, lambda engine: engine.play("logo", "red"), [summary], duration=1, rate=1000)
    assert [strip.light.name for strip in summary.strips] == ["logo"]


def test_what_was_asked_follows_the_winner_and_the_dimmer():
    class Story(Scene):
        async def run(self, stage):
            light = stage.light("ring1")
            light.show(solid("red"))
            await stage.after(1)
            stage.play("ring1", blink("blue", on=0.5, times=1), priority=9, name="flash")
            await stage.after(2)
            light.dim(0.5)
            await stage.after(1)

    summary, sound = summarized(lambda engine: engine.start(Story()), 5)
    (strip,) = summary.strips
    expected = {3: (1, 0, 0), 12: (0, 0, 1), 17: (0, 0, 0), 25: (1, 0, 0), 35: (0.5, 0, 0), 45: (0, 0, 0)}
    for column, shares in expected.items():
        assert strip.wanted.mean[column] == pytest.approx(shares)
        assert strip.shown.mean[column] == pytest.approx(shares, abs=0.02)
    assert strip.caption == "LP55281, static, stream" and not sound.heard


@pytest.mark.parametrize("light", ["status", "ring1"])
def test_what_was_asked_of_a_mixed_light_is_the_mix(light):
    class Layered(Scene):
        async def run(self, stage):
            stage.light(light).show("red")
            await stage.after(1)
            stage.play(light, "blue", priority=9, name="tint", opacity=0.5, transition=2)
            await stage.forever()

    summary, _ = summarized(lambda engine: engine.start(Layered()), 4)
    (strip,) = summary.strips
    blue = 0.5 * np.clip((strip.shown.times - 1) / 2, 0, 1)
    levels = np.column_stack([1 - blue, 0 * blue, blue])[1:]
    assert colors(strip.wanted.mean)[1:] == pytest.approx(levels, abs=0.01)
    assert colors(strip.shown.mean)[1:] == pytest.approx(levels, abs=0.04)
    assert strip.expected.plan is None, "no one plan's error holds for the whole picture"


def test_a_flash_shorter_than_a_column_is_not_lost():
    summary, _ = summarized(lambda engine: engine.play("status", "blink(green, on=0.02, off=0.98)"), 3)
    shown = summary.strips[0].shown
    assert np.count_nonzero(shown.high[:, 1] > 0.99) in (3, 4) and shown.mean[:, 1].max() < 0.35


def test_traffic_counts_what_the_bus_carries():
    with Hardware(load_board(None), simulate=True) as hardware:
        summary = Summary(hardware, 4, columns=4, bars=4)
        (tap,) = hardware.drivers["halo"].port.taps
        tap(Transfer(0.5, "write", 0, b"abc"))  # the address, the register and three bytes
        tap(Transfer(2.5, "read", 0, b"a"))  # the address twice
        tap(Transfer(4.0, "write", 0, b"a"))
    assert summary.traffic["halo"].bytes.tolist() == [5, 0, 4, 0]
    assert summary.traffic_caption == "9 bytes, none after 2.5 s"


def test_overhearing_the_music_changes_no_light_and_finds_its_beats():
    class Late(Scene):
        async def run(self, stage):
            await stage.after(1.25)
            await stage.light("left").play("audio_sync(gain=6)")

    summary, sound = summarized(lambda engine: engine.start(Late()), 7)
    alone, _ = summarized(lambda engine: engine.start(Late()), 7, overheard=False)
    assert summary.strips[0].shown.total.tolist() == alone.strips[0].shown.total.tolist()
    assert not sound.waveform.filled[:125].any() and sound.waveform.filled[130:690].all()
    beats = sound.beats.times[sound.beats.filled]
    assert len(beats) >= 5 and (beats - 1.28 + 0.25) % 0.5 == pytest.approx(0.25, abs=0.04)
    gain = sound.stages["gain_db"]
    assert set(gain.high[gain.filled, 0]) == {6} and "bands" not in sound.stages


def test_a_paged_effect_is_shown_as_it_was_asked_for():
    summary, _ = summarized(lambda engine: engine.play("status", "morse('LOW BATTERY')", engine="paged"), 12)
    (strip,) = summary.strips
    assert strip.wanted.mean.mean() > 0.4 and np.abs(strip.shown.mean - strip.wanted.mean).mean() < 0.1
