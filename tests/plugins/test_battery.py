import pytest

from lumen import InputError
from lumen.plugins.battery import Battery
from tests.plugins.supplies import FAILS, kernel  # noqa: F401

# ruff: noqa: F811

pytestmark = pytest.mark.anyio


def owners(rig, light="status"):
    return [claim.owner for claim in rig.status().lights[light].claims]


def signals(rig, *names):
    return tuple(rig.engine.signals[name].value for name in names)


async def test_battery_follows_the_kernels_events(rig, kernel):
    async def change(status, capacity):
        kernel.battery(status=status, capacity=capacity)
        await kernel.announce(rig)
        return owners(rig)

    kernel.battery(capacity=50)
    kernel.battery("mouse", scope="Device", status="Charging", capacity=1)
    await rig.start(Battery(root=kernel.root))
    assert rig.is_dark()
    assert await change("Discharging", 15) == ["low-battery"]
    assert await change("Discharging", 17) == ["low-battery"]
    assert await change("Charging", 17) == ["charging"]
    assert await change("Full", 100) == ["battery"]
    assert rig.shows("status", "green")
    assert await change("Discharging", 99) == []
    await rig.skip(10)
    kernel.battery(capacity=5)
    await rig.skip(301)
    assert (owners(rig), signals(rig, "battery", "charger")) == (["low-battery"], (5, False))


@pytest.mark.parametrize("unit", ["energy", "charge"])
async def test_a_battery_with_no_capacity_is_low_at_4_per_cent(rig, kernel, unit):
    kernel.battery(**{f"{unit}_now": 2_000_000, f"{unit}_full": 50_000_000})
    await rig.start(Battery(root=kernel.root))
    assert (owners(rig), signals(rig, "battery")) == (["low-battery"], (4,))


@pytest.mark.parametrize(
    "attributes", [{"capacity": 80, "charge_control_end_threshold": 80}, {"capacity": 104}]
)
async def test_not_charging_at_the_threshold_or_past_100_is_full(rig, kernel, attributes):
    kernel.supply("AC", type="Mains", online=1)
    kernel.battery(status="Not charging", **attributes)
    await rig.start(Battery(root=kernel.root))
    assert (rig.shows("status", "green"), signals(rig, "charger")) == (True, (True,))
    kernel.supply("AC", online=0)
    await kernel.announce(rig)
    assert (rig.is_dark(), signals(rig, "charger")) == (True, (False,))


@pytest.mark.parametrize(("named", "shown"), [((), ["low-battery"]), (("axp20x-battery",), [])])
async def test_a_keyboard_case_that_reads_0_is_left_out_by_a_setting(rig, kernel, named, shown):
    kernel.battery("axp20x-battery", capacity=25)
    kernel.battery("ip5xxx-battery", capacity=0)
    await rig.start(Battery(root=kernel.root, batteries=named))
    assert owners(rig) == shown


async def test_a_misspelt_battery_is_named_with_those_that_there_are(rig, kernel):
    kernel.battery(capacity=50)
    kernel.supply("AC", type="Mains", online=0)
    error = await rig.failure(Battery(root=kernel.root, batteries="BATO"))
    assert isinstance(error, InputError)
    assert str(error).endswith('has no battery called "BATO"; it has BAT0')


async def test_a_named_battery_may_come_later(rig, kernel, caplog):
    kernel.battery(capacity=10)
    await rig.start(Battery(root=kernel.root, batteries="BAT0,BAT1"))
    assert ('no battery called "BAT1"' in caplog.text, owners(rig)) == (True, ["low-battery"])
    kernel.battery("BAT1", capacity=90)
    await kernel.announce(rig)
    assert (owners(rig), signals(rig, "battery")) == ([], (50,))


async def test_it_runs_with_no_folder_and_follows_a_battery_that_comes_and_goes(rig, kernel):
    await rig.start(Battery(root=kernel.root))
    assert (rig.is_dark(), signals(rig, "battery.known")) == (True, (False,))
    kernel.battery(capacity=3)
    await kernel.announce(rig)
    assert (owners(rig), signals(rig, "battery.known")) == (["low-battery"], (True,))
    kernel.remove("BAT0")
    await kernel.announce(rig)
    assert (owners(rig), signals(rig, "battery.known")) == ([], (False,))


async def test_a_read_that_fails_neither_starts_nor_ends_a_warning(rig, kernel):
    kernel.battery("BAT0", capacity=2)
    kernel.battery("BAT1", capacity=90)
    await rig.start(Battery(root=kernel.root))
    for capacity, shown in ((FAILS, []), (8, ["low-battery"]), (FAILS, ["low-battery"])):
        kernel.battery("BAT1", capacity=capacity)
        await kernel.announce(rig)
        assert owners(rig) == shown


async def test_a_gauge_that_is_slow_to_notice_the_cable_is_asked_again(rig, kernel):
    kernel.supply("AC", type="Mains", online=1)
    kernel.battery(status="Charging", capacity=50)
    await rig.start(Battery(root=kernel.root))
    kernel.supply("AC", online=0)
    await kernel.announce(rig)
    kernel.battery(status="Discharging")
    await rig.skip(6)
    assert (owners(rig), signals(rig, "charger")) == ([], (False,))


async def test_a_subclass_may_read_a_battery_in_its_own_way(rig, kernel):
    class Hat(Battery):
        def read(self):
            return "Charging", 42

    await rig.start(Hat())
    assert (owners(rig), signals(rig, "battery", "charger")) == (["charging"], (42, True))


async def test_once_it_is_stopped_nothing_is_known(rig, kernel):
    kernel.battery(capacity=50)
    await rig.start(Battery(root=kernel.root))
    await rig.stop("battery")
    assert signals(rig, "battery.known", "charger") == (False, None)


async def test_a_gauge_shows_while_it_charges_and_outlasts_one_on_demand(rig, kernel):
    kernel.battery(status="Charging", capacity=50)
    await rig.start(Battery(root=kernel.root, gauge="ring"))
    await rig.start("battery-level")
    await rig.skip(6)
    assert ([rig.is_dark(f"ring{n}") for n in (1, 2, 3, 4)], owners(rig)) == ([0, 0, 1, 1], ["charging"])
    kernel.battery(capacity=50)
    await kernel.announce(rig)
    assert rig.is_dark()


async def test_a_gauge_on_the_status_light_takes_the_place_of_the_breath(rig, kernel):
    kernel.battery(status="Charging", capacity=50)
    await rig.start(Battery(root=kernel.root, gauge="status"))
    assert (rig.shows("status", "yellow"), owners(rig)) == (True, ["battery/battery-level"])
    rig.engine.off()
    kernel.battery(status="Full", capacity=100)
    await kernel.announce(rig)
    assert (rig.shows("status", "green"), owners(rig)) == (True, ["battery"])


async def test_a_misspelt_gauge_is_refused_at_the_start(rig, kernel):
    with pytest.raises(InputError, match='did you mean "ring"'):
        await rig.start(Battery(root=kernel.root, gauge="rnig"))
