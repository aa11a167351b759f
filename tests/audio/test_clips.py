import asyncio
import subprocess
import sys

import anyio
import numpy as np
import pytest

from lumen.audio import Groove, Microphone, Samples, audio_source
from lumen.errors import InputError

pytestmark = pytest.mark.anyio


async def test_each_block_arrives_as_its_last_sample_sounds():
    start, arrivals = anyio.current_time(), []
    await Samples(np.zeros(11_025 * 60), 11_025).run(lambda b: arrivals.append((anyio.current_time(), b)))
    assert arrivals[0][1].time == start
    assert [now for now, _ in arrivals] == pytest.approx([block.end for _, block in arrivals], abs=1e-6)
    assert anyio.current_time() - start == pytest.approx(60)


async def test_a_loop_has_no_seam():
    ramp, blocks = np.arange(1000) / 1000, []
    with anyio.move_on_after(1.001):
        await Samples(ramp, 8000, loop=True).run(blocks.append, start=0.25)
    np.testing.assert_allclose(np.concatenate([block.samples for block in blocks]), np.tile(ramp, 8), 1e-6)


async def test_a_loop_of_nothing_ends():
    blocks = []
    await Samples(np.zeros(0), 8000, loop=True).run(blocks.append)
    assert blocks == []


async def test_a_clip_skips_what_a_stalled_loop_has_missed():
    start, ages = anyio.current_time(), []

    def deliver(block):
        ages.append(anyio.current_time() - block.end)
        if len(ages) == 10:
            asyncio.get_running_loop()._clock.now += 3

    await Samples(np.zeros(40_000), 8000).run(deliver)
    assert max(ages) < 0.21
    assert anyio.current_time() - start == pytest.approx(5)


async def test_integers_are_scaled_to_their_range():
    blocks = []
    await Samples(np.array([[-32_768, 0], [16_384, 16_384]], np.int16), 8000).run(blocks.append)
    assert blocks[0].samples.tolist() == [-0.5, 0.5]
    with pytest.raises(InputError, match="floats or signed integers"):
        Samples(["loud"], 8000)


def test_a_source_is_chosen_by_name_in_any_case():
    assert [type(audio_source(spec)) for spec in (None, "Groove", "MIC")] == [Groove, Groove, Microphone]
    assert audio_source("Mic:USB Audio (hw:1,0)").name == "mic:USB Audio (hw:1,0)"


def test_naming_a_source_loads_nothing_heavy():
    script = (
        "import sys; from lumen.audio import audio_source; audio_source('mic'); audio_source(None);"
        "sys.exit(bool({'numpy', 'sounddevice', 'soundfile'} & set(sys.modules)))"
    )
    assert subprocess.run([sys.executable, "-c", script]).returncode == 0
