import io
import json

import numpy as np
import pytest
import soundfile

from lumen.audio import Microphone
from lumen.preview.web import app
from tests.web.serving import events, until

pytestmark = pytest.mark.anyio


@pytest.fixture
def anyio_backend():
    return "asyncio"


def tone(hz, rate=32_000):
    file = io.BytesIO()
    soundfile.write(file, 0.7 * np.sin(2 * np.pi * hz * np.arange(rate) / rate), rate, format="WAV")
    return file.getvalue()


async def upload(site, content, name="tone.wav"):
    return (await site.post("api/upload", params={"name": name}, content=content)).json()


def stored(tmp_path):
    return list(tmp_path.glob("lumen-web-*/*"))


@pytest.fixture
def scratch(tmp_path, socket, monkeypatch):
    """The temporary folder of a `site` that is made after it."""
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    return tmp_path


@pytest.mark.parametrize(("hz", "lane"), [(700, 0), (2500, 2), (6000, 1)])
async def test_a_files_bass_is_red_its_middle_blue_and_its_treble_green(site, hz, lane):
    key = (await upload(site, tone(hz)))["result"]
    async with events(
        site, "api/bench", source=key, knobs=json.dumps({"agc": False, "gain": 6})
    ) as next_event:
        *_, column = await next_event("columns", lambda columns: max(columns[-1]["led"]) > 0.6)
    assert column["gain_db"] == 6
    assert [np.argmax(column[stage]) for stage in ("bands", "peak", "lut", "duty", "led")] == [lane] * 5


async def test_the_knobs_give_the_datasheets_register_values_and_steer_the_running_path(site):
    async with events(site, "api/bench") as next_event:
        key = await next_event("opened")

        async def turn(**knobs):
            result = (await site.post(f"api/bench/{key}", json=knobs)).json()["result"]
            values = {register["address"]: register["value"] for register in result["registers"]}
            assert f"0x2a, {values[0x2A]:#04x}" in result["c"]
            return result["effect"], values[0x2A], values[0x2B]

        # 2Ah: GAIN_SEL, SYNC_MODE, EN_AGC, EN_SYNC, INPUT_SEL. 2Bh: MODE_CTRL, SPEED_CTRL.
        assert await turn(mode="frequency", response="narrow", speed="slow") == (
            "audio_sync(mode='frequency', response='narrow', speed='slow')",
            0b000_1_1_1_00,
            0b01_11,
        )
        await next_event("columns", lambda columns: "bands" in columns[-1])
        _, *values = await turn(mode="amplitude", mapping="overlapping", speed="fastest", agc=False, gain=15)
        assert values == [0b101_0_0_1_00, 0b10_00]
        await next_event("columns", lambda some: "bands" not in some[-1] and some[-1]["gain_db"] == 15)


async def test_the_microphone_is_held_only_while_the_bench_is_open(site, monkeypatch):
    held = []

    async def capture(self, deliver, *, rescan):
        held.append(self)
        try:
            await until(lambda: False)
        finally:
            held.remove(self)

    monkeypatch.setattr(Microphone, "_capture", capture)
    async with events(site, "api/bench", source="mic") as next_event:
        assert await next_event("health") == "opening"
        assert held
    await until(lambda: not held)


async def test_the_page_cannot_name_a_file_of_the_machine(site, tmp_path):
    (tmp_path / "own.wav").write_bytes(tone(440))
    async with events(site, "api/bench", source=str(tmp_path / "own.wav")) as next_event:
        assert "no longer here" in await next_event("problem")


async def test_what_is_not_audio_is_refused_by_its_own_name(scratch, site):
    error = (await upload(site, b"\0\0\0\x20ftypM4A " + bytes(100), "../song.m4a"))["error"]
    assert error.startswith("../song.m4a: is an MP4 file")
    assert str(scratch) not in error
    assert "is empty" in (await upload(site, b""))["error"]
    assert not stored(scratch)


async def test_uploads_are_limited_in_size_and_number(scratch, site, monkeypatch):
    async def too_much():
        for _ in range(3):
            yield tone(440)

    monkeypatch.setattr(app, "MAX_UPLOAD", 2 * len(tone(440)))
    keys = [(await upload(site, tone(440)))["result"] for _ in range(3)]
    assert (await site.post("api/upload", content=too_much())).status_code == 413
    assert {path.name for path in stored(scratch)} == set(keys[1:])
