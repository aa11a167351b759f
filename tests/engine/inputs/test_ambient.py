"""The kernel's light sensor. The values follow from Documentation/ABI/testing/sysfs-bus-iio."""

import errno
import os
import threading
from contextlib import asynccontextmanager

import anyio
import pytest

from lumen import Scene
from lumen.board import Hardware, parse_board
from lumen.bus import iio
from lumen.engine.core import open_engine
from lumen.engine.inputs import ambient
from lumen.testing import Rig, open_rig
from tests.rigs.inputs import CHIP, add_sensor, remove_sensor

pytestmark = pytest.mark.anyio


@pytest.fixture
def root(tmp_path):
    return tmp_path / "iio"


@asynccontextmanager
async def listening(root, keys=""):
    """A rig whose scene notes each value of `stage.lux` in `rig.heard`."""
    heard = []

    class Listener(Scene):
        async def run(self, stage):
            async for lux in stage.lux:
                heard.append(lux)

    with Hardware(parse_board(f'{CHIP}[sensors.light]\niio = "ALS"\nroot = "{root}"\n{keys}')) as hardware:
        async with open_engine(hardware) as engine:
            rig = Rig(engine)
            rig.heard = heard
            await rig.start(Listener())
            yield rig


def health(rig):
    return rig.status().inputs["lux"]


@pytest.mark.parametrize(
    ("files", "lux"),
    [
        ("illuminance_input=12.5", 12.5),
        ("illuminance0_input=40 illuminance1_input=7", 40),
        ("illuminance_input=40 illuminance_raw=9 illuminance_scale=3 illuminance_offset=1", 40),
        ("illuminance_raw=40", 40),
        ("illuminance_raw=40 illuminance_scale=0.100000 illuminance_offset=10 proximity_scale=9", 5),
        ("illuminance_raw=40 illuminance_calibscale=4 illuminance_calibbias=7", 40),
        ("illuminance0_raw=40 illuminance0_scale=2 illuminance_scale=9 illuminance_offset=-10", 60),
        ("illuminance0_mean_raw=40 illuminance0_scale=2", 80),
        ("illuminance_clear_raw=40 illuminance_ir_raw=900 illuminance_scale=2", 80),
        ("illuminance_raw=3 illuminance_offset=-10", 0),
        ("illuminance_raw=40 scale=2", 80),
        ("illuminance_raw=40 intensity_both_raw=900 intensity_scale=9", 40),
        ("intensity_both_raw=40 intensity_ir_raw=900 intensity_scale=0.5", 20),
        ("intensity0_ir_raw=900 intensity1_both_raw=40 intensity1_both_scale=2 intensity0_ir_scale=9", 80),
        ("intensity_blue_raw=1 intensity_green_raw=2 intensity_clear_raw=40 intensity_red_raw=3", 40),
        ("intensity_x_raw=1 intensity_y_raw=40 intensity_y_scale=2 intensity_x_scale=9", 80),
    ],
)
async def test_the_best_channel_is_read_with_its_offset_and_scale(root, files, lux):
    add_sensor(root, 0, "als", **dict(f"in_{file}".split("=") for file in files.split()))
    async with listening(root) as rig:
        assert (rig.heard, health(rig)) == ([pytest.approx(lux)], "ok")


async def test_a_chosen_channel_a_factor_and_a_scale_that_changes(root):
    sensor = add_sensor(root, 0, "als", in_illuminance_input=5, in_intensity_ir_raw=10, in_intensity_scale=2)
    async with listening(root, 'channel = "in_intensity_ir_raw"\nfactor = 1.5') as rig:
        (sensor / "in_intensity_scale").write_text("4\n")
        await rig.skip(1)
        assert rig.heard == [30, 60]


@pytest.mark.parametrize(
    ("keys", "heard", "told"),
    [
        ("", [1], 'the first of 2 called "ALS" is read; set sensors.light.device to "1-0029" or "lid"'),
        ('device = "2-0029"', [2], "ok"),
        ('device = "Lid"', [2], "ok"),
        ('device = "3-0029"', [], 'no "ALS" is at "3-0029"; set sensors.light.device to "1-0029" or "lid"'),
        ('channel = "in_intensity_raw"', [], 'set sensors.light.channel to "in_illuminance_input"'),
    ],
)
async def test_two_of_one_name(root, keys, heard, told):
    add_sensor(root, 0, "als", "0-0010", in_proximity_raw=9)
    add_sensor(root, 1, "als", "2-0029", in_illuminance_input=2, label="lid")
    add_sensor(root, 2, "als", "1-0029", in_illuminance_input=1)
    async with listening(root, keys) as rig:
        assert rig.heard == heard
        assert health(rig).endswith(told)


async def test_it_may_come_late_go_and_come_back_under_another_number(root):
    async with listening(root) as rig:
        await rig.skip(60)
        assert health(rig).endswith('no light sensor called "ALS"; check that its driver is loaded')
        sensor = add_sensor(root, 0, "als", in_illuminance_input=10)
        await rig.skip(6)
        remove_sensor(sensor)
        add_sensor(root, 0, "other", in_illuminance_input=999)
        await rig.skip(6)
        assert health(rig).endswith('set sensors.light.iio to "other"')
        add_sensor(root, 1, "als", in_illuminance_input=20)
        await rig.skip(6)
        assert (rig.heard, health(rig)) == ([10, 20], "ok")


@pytest.mark.parametrize("file", ["in_illuminance_raw", "in_illuminance_scale"])
@pytest.mark.parametrize("number", [errno.EBUSY, errno.EAGAIN, errno.EINVAL])
async def test_reads_that_fail_for_a_while_show_in_status_and_once_in_the_log(
    root, monkeypatch, caplog, file, number
):
    sensor = add_sensor(root, 0, "als", in_illuminance_raw=10, in_illuminance_scale=2)
    read = iio.read_attribute

    def refuse(path):
        if path.name == file:
            raise OSError(number, "")
        return read(path)

    async with listening(root) as rig:
        monkeypatch.setattr(iio, "read_attribute", refuse)
        (sensor / "in_illuminance_raw").write_text("15\n")
        await rig.skip(60)
        assert f"{file} cannot be read: {os.strerror(number)}" in health(rig)
        monkeypatch.undo()
        await rig.skip(6)
        assert (rig.heard, health(rig)) == ([20, 30], "ok")
    assert [record.levelname for record in caplog.records].count("WARNING") == 1


@pytest.mark.parametrize("text", ["", "nan", "dark"])
async def test_what_is_no_number_is_no_reading(root, text):
    add_sensor(root, 0, "als", in_illuminance_input=text)
    async with listening(root) as rig:
        assert not rig.heard
        assert health(rig).endswith(f'holds "{text}", which is not a number')


async def test_it_is_read_at_its_interval_and_only_while_someone_listens(root, monkeypatch):
    add_sensor(root, 0, "als", in_illuminance_input=10)
    reads = []
    monkeypatch.setattr(iio, "read_attribute", lambda path: reads.append(path) or "10")
    async with listening(root, "interval = 2") as rig:
        await rig.skip(9)
        await rig.stop("listener")
        await rig.skip(600)
        assert len(reads) == 5


@pytest.mark.parametrize("anyio_backend", ["asyncio"])
async def test_a_read_that_hangs_holds_up_nothing_else(root, monkeypatch, anyio_backend):
    add_sensor(root, 0, "als", in_illuminance_input=10)
    answer = threading.Event()
    monkeypatch.setattr(iio, "read_attribute", lambda _: "10" if answer.wait(30) else "")
    monkeypatch.setattr(ambient, "_LONGEST_READ", 0.05)
    with anyio.fail_after(20):
        async with listening(root) as rig:
            await rig.play("status", "red")
            await rig.engine.changes.wait_until(lambda _: "has not answered" in health(rig))
            assert rig.shows("status", "red")
            answer.set()
            await rig.engine.changes.wait_until(lambda _: health(rig) == "ok")


async def test_simulated_it_follows_the_rig():
    async with open_rig(parse_board(CHIP + 'sensors.light = { iio = "als", factor = 3 }')) as rig:
        with (lux := rig.engine.sensors["lux"].signal).listen():
            rig.set_lux(42)
            await rig.skip(1)
            assert (lux.value, health(rig)) == (42, "ok")
