"""The mirrors against the figures in the LP3952 and LP55281 datasheets."""

import subprocess
import sys
from dataclasses import replace

import msgspec
import numpy as np
import pytest

from lumen.dsp.mirror import Assumptions, LP3952Mirror, LP3952Settings, LP55281Mirror, LP55281Settings
from lumen.effects import audio_sync
from lumen.errors import InputError

RATE = 48_000
RED, GREEN, BLUE = range(3)
STRAIGHT = ((0, 0), (1, 1))


def tone(hz, amplitude=1.0, seconds=0.3, rate=RATE):
    return amplitude * np.sin(2 * np.pi * hz * np.arange(round(seconds * rate)) / rate)


def recorded(mirror, samples):
    recording = mirror.record()
    mirror.feed(samples)
    return recording


def corners(before, after, rate):
    """Where the response between two stages, fed with a sweep, crosses −3 dB."""
    hz = np.fft.rfftfreq(len(before), 1 / rate)
    swept = (hz > 40) & (hz < 0.45 * rate)
    passes = np.abs(np.fft.rfft(after)[swept] / np.fft.rfft(before)[swept]) > 0.5**0.5
    return hz[swept][1:][passes[1:] != passes[:-1]].tolist()


def sweep(rate):
    t = np.arange(rate) / rate
    return np.concatenate([0.9 * np.sin(np.pi * rate / 2 * t**2), np.zeros(rate // 4)])


@pytest.mark.parametrize("rate", [22_050, 48_000, 96_000])
@pytest.mark.parametrize(
    ("mode_ctrl", "low", "middle", "high"),
    [(0, [1000], [2000, 3000], [4000, 8000]), (1, [500], [1000, 1500], [2000, 4000])],
)
def test_a_sweep_finds_the_lp3952s_corners(rate, mode_ctrl, low, middle, high):
    stages = recorded(LP3952Mirror(rate, LP3952Settings(sync_mode=1, mode_ctrl=mode_ctrl)), sweep(rate))
    adc, centred, bands = (stages[name][1] for name in ("adc", "dc_remover", "bands"))
    assert corners(adc, centred, rate) == pytest.approx([400], rel=0.05)
    for colour, expected in (RED, low), (BLUE, middle), (GREEN, high):
        assert corners(centred, bands[:, colour], rate) == pytest.approx(expected, rel=0.05)


@pytest.mark.parametrize("rate", [8000, 48_000, 192_000])
@pytest.mark.parametrize(("dc_freq", "hz"), [(0, 80), (1, 510)])
def test_a_sweep_finds_the_lp55281s_corners(rate, dc_freq, hz):
    stages = recorded(LP55281Mirror(rate, LP55281Settings(dc_freq=dc_freq)), sweep(rate))
    assert corners(stages["input_mv"][1], stages["highpass_mv"][1], rate) == pytest.approx([hz], rel=0.05)


@pytest.mark.parametrize(("hz", "colour"), [(500, RED), (2450, BLUE), (6000, GREEN)])
def test_low_is_red_middle_is_blue_and_high_is_green(hz, colour):
    _, duty = LP3952Mirror(RATE, LP3952Settings(sync_mode=1)).feed(tone(hz, 0.7))[-1]
    assert duty[colour] > 0.6
    assert sum(duty) - duty[colour] < 0.2


@pytest.mark.parametrize(("gain_sel", "db"), list(enumerate([0, 3, 6, 9, 12, 15, 18, 21])))
def test_the_lp3952s_gain_rises_3_db_a_code(gain_sel, db):
    stages = recorded(LP3952Mirror(RATE, LP3952Settings(gain_sel=gain_sel)), tone(5003, 0.5))
    assert 20 * np.log10(stages["peak"][1][-1, 0] / 0.5) == pytest.approx(db, abs=0.2)


def test_the_adc_clips_at_the_input_range_and_has_eight_bits():
    mirror = LP3952Mirror(RATE, LP3952Settings(), Assumptions(lp3952_input_vpp=5.4))
    _, adc = recorded(mirror, np.array([0.25, 0.9, -0.9, 0.001, np.nan, np.inf]))["adc"]
    assert adc.tolist() == [0.5, 1, -1, 0, 0, 1]


@pytest.mark.parametrize(("mode_ctrl", "most_lit"), [(0, 1), (1, 2), (2, 3), (3, 0)])
def test_the_amplitude_mappings_overlap_more_and_more(mode_ctrl, most_lit):
    swell = tone(5003, seconds=2) * np.linspace(0, 1, 2 * RATE)
    _, lut = recorded(LP3952Mirror(RATE, LP3952Settings(mode_ctrl=mode_ctrl)), swell)["lut"]
    assert (lut > 0).sum(axis=1).max() == most_lit


@pytest.mark.parametrize(("sync_mode", "hz"), [(0, 3.8), (1, 7.6)])
def test_slow_is_3_db_down_at_the_documented_frequency(sync_mode, hz):
    linear = Assumptions(separate=(STRAIGHT,) * 3, band_curve=STRAIGHT)
    mirror = LP3952Mirror(RATE, LP3952Settings(sync_mode=sync_mode, speed_ctrl=3), linear)
    stages = recorded(mirror, tone(5003, seconds=6) * (0.5 + tone(hz, 0.4, seconds=6)))
    wanted, shown = (stages[name][1][122:, GREEN].std() for name in ("lut", "duty"))
    assert shown / wanted == pytest.approx(0.5**0.5, rel=0.025)


def test_each_speed_answers_sooner_than_the_next():
    mirrors = [LP3952Mirror(RATE, LP3952Settings(mode_ctrl=2, speed_ctrl=code)) for code in range(4)]
    fastest, fast, medium, slow = (mirror.feed(tone(5003))[0][1][BLUE] for mirror in mirrors)
    assert fastest > fast > medium > slow > 0


def test_the_agc_starts_from_gain_sel_climbs_to_21_db_and_backs_off():
    mirror = LP3952Mirror(RATE, LP3952Settings(en_agc=1, gain_sel=4))
    quiet_then_loud = np.concatenate([tone(5003, 0.02, seconds=3), tone(5003, 0.45)])
    times, gain_db = recorded(mirror, quiet_then_loud)["gain_db"]
    assert (gain_db[0], gain_db[times < 3][-1], gain_db[-1]) == (12, 21, 6)


@pytest.mark.parametrize(("gain_sel", "mvpp"), list(enumerate([10, 20, 40, 85, 170, 400, 800, 1600])))
def test_each_lp55281_gain_spans_its_documented_input_range(gain_sel, mvpp):
    mirror = LP55281Mirror(RATE, LP55281Settings(gain_sel=gain_sel, speed_ctrl=1))
    assert mirror.feed(tone(5003, 0.6 * mvpp / 1600))[-1][1] == pytest.approx(0.6 * 255, abs=2)


def test_the_lp55281s_agc_finds_the_range_of_the_signal():
    mirror = LP55281Mirror(RATE, LP55281Settings(en_agc=1))
    assert recorded(mirror, tone(5003, 150 / 1600, seconds=1))["gain_db"][1][-1] == -24


@pytest.mark.parametrize(("threshold", "mv"), [(1, 0.2), (2, 0.4), (14, 2.5), (15, 2.7)])
def test_the_threshold_keeps_aled_dark_below_it(threshold, mv):
    settings = LP55281Settings(threshold=threshold)
    below, above = (LP55281Mirror(RATE, settings).feed(tone(5003, (mv + d) / 800)) for d in (-0.05, 0.05))
    assert below[-1][1] == 0 < above[-1][1]


@pytest.mark.parametrize(("speed_ctrl", "hz"), [(1, 15), (2, 7.6), (3, 3.8)])
def test_aled_refreshes_at_the_documented_rates(speed_ctrl, hz):
    refreshes = LP55281Mirror(8000, LP55281Settings(speed_ctrl=speed_ctrl)).feed(np.zeros(80_000))
    assert 1 / np.diff([time for time, _ in refreshes]).mean() == pytest.approx(hz, rel=0.01)


def test_the_two_inputs_are_mixed_into_one_wave():
    def code(left, right):
        mirror = LP55281Mirror(RATE, LP55281Settings(gain_sel=7))
        return mirror.feed(np.column_stack([tone(5003, left), tone(5003, right)]))[-1][1]

    assert code(0.8, 0) == code(0, 0.8) == code(0.4, 0.4) > 0
    assert code(0.8, -0.8) == 0


@pytest.mark.parametrize(
    ("kind", "settings"),
    [(LP3952Mirror, LP3952Settings(sync_mode=1, en_agc=1)), (LP55281Mirror, LP55281Settings(en_agc=1))],
)
@pytest.mark.parametrize("block", [7, 393, 1024])
def test_the_block_size_changes_nothing(kind, settings, block):
    music = np.random.default_rng(2).standard_normal(30_000) * np.abs(tone(3, 0.2, seconds=0.625))
    times, outputs = zip(*kind(RATE, settings).feed(music), strict=True)
    mirror = kind(RATE, settings)
    assert mirror.feed(music[:0]) == []
    starts = range(0, len(music), block)
    pieces = [(i / RATE + time, out) for i in starts for time, out in mirror.feed(music[i : i + block])]
    assert [time for time, _ in pieces] == pytest.approx(times)
    assert tuple(out for _, out in pieces) == outputs


def test_settings_change_while_the_mirror_runs():
    mirror = LP3952Mirror(RATE, LP3952Settings(sync_mode=1))
    assert np.argmax(mirror.feed(tone(2450, 0.7))[-1][1]) == BLUE
    mirror.settings = replace(mirror.settings, mode_ctrl=1)
    assert np.argmax(mirror.feed(tone(2450, 0.7))[-1][1]) == GREEN
    aled = LP55281Mirror(RATE, LP55281Settings(gain_sel=7, speed_ctrl=0))
    before = aled.feed(tone(100, 0.5))[-1][1]
    aled.settings = replace(aled.settings, dc_freq=1)
    assert aled.feed(tone(100, 0.5))[-1][1] < before / 3


def test_an_effect_becomes_the_datasheets_codes():
    assert LP3952Settings.from_effect(audio_sync("frequency", "narrow", "slow", 14)) == LP3952Settings(
        gain_sel=0b101, sync_mode=1, en_agc=0, mode_ctrl=0b01, speed_ctrl=0b11
    )
    assert LP3952Settings.from_effect(audio_sync(mapping="overlapping", speed="fastest")) == LP3952Settings(
        gain_sel=0, sync_mode=0, en_agc=1, mode_ctrl=0b10, speed_ctrl=0b00
    )
    assert LP55281Settings.from_effect(audio_sync(gain=-30, threshold=9, highpass=510)) == LP55281Settings(
        gain_sel=0b101, dc_freq=1, en_agc=0, speed_ctrl=0b01, threshold=9
    )


def test_a_code_that_does_not_fit_its_field_is_refused():
    with pytest.raises(InputError, match="gain_sel is 8, but the field holds 0 to 7"):
        LP3952Settings(gain_sel=8)


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("agc_release = nan", "agc_release is nan, but must be from"),
        ("band_order = 9", "band_order is 9, but must be from 1 to 4"),
        ("aled_curve = [[0, 0]]", "give 2 to 256"),
        ("aled_curve = [[0, 0], [1, 2]]", "from 0 to 1"),
        ("band_curve = [[0.5, 0], [0.2, 1]]", "rising order"),
    ],
)
def test_an_impossible_assumption_is_refused(table, message):
    with pytest.raises(msgspec.ValidationError, match=message):
        msgspec.toml.decode(table, type=Assumptions)


def test_the_settings_load_no_numpy():
    script = "import sys, lumen.dsp.mirror; sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", script]).returncode == 0
