"""`lumen bringup` on simulated boards that differ from their files: it has to tell them apart."""

import asyncio
import itertools
import json
import tomllib

import anyio
import pytest
from click.testing import CliRunner

from lumen.board import Hardware, parse_board
from lumen.bringup.observer import Observer
from lumen.bringup.procedure import Procedure
from lumen.bringup.stand_in import StandIn
from lumen.bus.simulated import no_acknowledge
from lumen.bus.transfers import NoAnswerError
from lumen.chips.conditions import Conditions
from lumen.chips.stranger import Stranger
from lumen.cli import main
from tests.lp3952.bench import one_catalog  # noqa: F401

BOARD = """
version = 1
[chips]
indicator = { type = "lp5521", bus = "i2c:1", en_pin = "gpiochip0:3", int_pin = "gpiochip0:4" }
panel = { type = "lp39542", bus = "i2c:1", address = 0x54, ase = "light", flash_en_pin = "gpiochip0:5" }
halo = { type = "lp55281", bus = "i2c:1", nrst_pin = "gpiochip0:8" }
[lights]
status = { chip = "indicator", outputs = ["r", "g", "b"], max_ma = 10 }
backlight = { chip = "panel", outputs = ["wled1_4"], max_ma = 20, on_exit = "keep" }
flash = { chip = "panel", outputs = ["flash"] }
logo = { chip = "panel", outputs = ["r1", "g1", "b1"] }
ring1 = { chip = "halo", outputs = ["r1", "g1", "b1"] }
ring2 = { chip = "halo", outputs = ["r2", "g2", "b2"] }
[buttons]
power = { pin = "gpiochip0:20" }
"""
READINGS = {
    "load_clears_counts": "indicator",
    "run_to_load": "indicator",
    "partial_load": "indicator",
    "dark_when_stopped": "panel",
}


def changed(*pairs, text=BOARD):
    for old, new in zip(pairs[::2], pairs[1::2], strict=True):
        assert old in text
        text = text.replace(old, new)
    return text


def without(word):
    return "\n".join(line for line in BOARD.splitlines() if word not in line)


@pytest.fixture
def bringup(tmp_path, monkeypatch, caplog):
    """Runs the command on BOARD, as if it were really wired like `actual`."""
    monkeypatch.chdir(tmp_path)

    def run(*options, actual=BOARD, board=BOARD):
        (tmp_path / "board.toml").write_text(board)
        (tmp_path / "actual.toml").write_text(actual)
        result = CliRunner().invoke(
            main,
            ["bringup", "--board", "board.toml", "--wired-as", "actual.toml", *options],
            catch_exceptions=False,
        )
        assert not [each for each in caplog.records if each.levelname == "ERROR"], (
            "no rule of a datasheet is broken"
        )
        if "--json" not in options:
            return result
        report = json.loads(result.stdout)
        assert result.exit_code == (0 if report["ok"] else 1)
        return report

    return run


def faults(report):
    return [(each["table"], each["topic"]) for each in report["findings"] if each["verdict"] == "fault"]


def found(report, table, topic):
    return next(each for each in report["findings"] if (each["table"], each["topic"]) == (table, topic))


@pytest.mark.parametrize("answers", list(itertools.product([True, False], repeat=4)))
def test_each_setting_of_the_readings_is_told_from_the_others_on_a_sound_board(bringup, answers):
    readings = dict(zip(READINGS, answers, strict=True))
    seed = sum(answer << bit for bit, answer in enumerate(answers))
    options = [f"--reading={name}={'yes' if answer else 'no'}" for name, answer in readings.items()]
    report = bringup("--json", f"--unkind={seed}", *options)
    assert faults(report) == []
    assert {
        name: found(report, f"chips.{chip}", name)["value"] for name, chip in READINGS.items()
    } == readings
    assert {
        name: report["keys"][f"chips.{chip}"].get(name, False) for name, chip in READINGS.items()
    } == readings
    assert report["keys"]["chips.halo"] == {"bus_khz": 100}
    assert all(found(report, f"chips.{chip}", "reset")["value"] for chip in ("indicator", "panel", "halo"))


def test_a_reading_that_the_board_relies_on_wrongly_is_a_fault(bringup):
    board = changed('int_pin = "gpiochip0:4"', 'int_pin = "gpiochip0:4", run_to_load = true')
    report = bringup("--json", "--reading=run_to_load=no", board=board, actual=board)
    assert ("chips.indicator", "run_to_load") in faults(report)
    assert report["keys"]["chips.indicator"]["run_to_load"] is False


@pytest.mark.parametrize("order", list(itertools.permutations("rgb"))[1:])
def test_swapped_colours_give_the_corrected_outputs(bringup, order):
    report = bringup("--json", actual=changed('["r", "g", "b"]', json.dumps(order)))
    assert faults(report) == [("lights.status", "outputs")]
    assert report["keys"]["lights.status"] == {"outputs": list(order)}


def test_two_lights_that_have_each_others_outputs_are_both_corrected(bringup):
    report = bringup(
        "--json", actual=changed("ring1 =", "ringx =", "ring2 =", "ring1 =", "ringx =", "ring2 =")
    )
    assert report["keys"]["lights.ring1"] == {"outputs": ["r2", "g2", "b2"]}
    assert report["keys"]["lights.ring2"] == {"outputs": ["r1", "g1", "b1"]}


def test_an_open_led_is_seen_and_measured_and_not_taken_for_a_swap(bringup):
    report = bringup("--json", actual=changed('["r2", "g2", "b2"]', '["r2", "g4", "b2"]'))
    assert [table for table, _ in faults(report)] == ["chips.halo", "lights.ring2"]
    assert all("g2" in each["text"] for each in report["findings"] if each["verdict"] == "fault")
    assert "lights.ring2" not in report["keys"]


def test_a_light_that_is_dead_settles_no_reading(bringup):
    report = bringup("--json", actual=without("logo"))
    assert faults(report) == [("lights.logo", "led")] * 3
    assert found(report, "chips.panel", "dark_when_stopped")["verdict"] == "unsettled"


def test_a_missing_chip_is_named_and_the_others_are_still_tried(bringup):
    report = bringup("--json", actual=without("indicator"))
    assert faults(report) == [("chips.indicator", "chip")]
    assert found(report, "lights.ring1", "outputs")["verdict"] == "ok"


def test_a_chip_at_another_of_its_addresses_is_found_among_strangers(bringup):
    report = bringup("--json", "--unkind=1", actual=changed('"lp5521",', '"lp5521", address = 0x34,'))
    assert faults(report) == [("chips.indicator", "chip")]
    assert report["keys"]["chips.indicator"] == {"address": 0x34}


@pytest.mark.parametrize(
    ("line", "table"),
    [
        ("gpiochip0:3", "chips.indicator"),
        ("gpiochip0:4", "chips.indicator"),
        ("gpiochip0:20", "buttons.power"),
    ],
)
def test_a_pin_on_another_line_is_a_fault_of_its_chip_or_button(bringup, line, table):
    report = bringup("--json", actual=changed(line, "gpiochip0:30"))
    assert [each for each, _ in faults(report)] == [table]


def test_a_button_that_works_the_other_way_round_gives_its_key(bringup):
    report = bringup("--json", actual=changed('"gpiochip0:20"', '"gpiochip0:20", active_low = false'))
    assert (faults(report), report["keys"]["buttons.power"]) == (
        [("buttons.power", "press")],
        {"active_low": False},
    )


def test_the_report_is_written_beside_an_earlier_one_and_its_keys_mend_the_board(bringup, tmp_path):
    (tmp_path / "bringup.txt").write_text("mine")
    actual = changed('["r", "g", "b"]', '["b", "g", "r"]')
    result = bringup("--unkind=5", actual=actual)
    report = (tmp_path / "bringup-2.txt").read_text()
    assert (result.exit_code, (tmp_path / "bringup.txt").read_text()) == (1, "mine")
    assert "FAULT  outputs: its LEDs are on b, g, r" in report and "simulated: true" in report
    keys = tomllib.loads(report[report.index("\n[") : report.index("The board, as")])
    assert keys["lights"] == {"status": {"outputs": ["b", "g", "r"]}}
    mended = actual
    for chip, own in keys["chips"].items():
        settings = "".join(f"{key} = {json.dumps(value)}, " for key, value in own.items())
        mended = changed(f"{chip} = {{ ", f"{chip} = {{ {settings}", text=mended)
    again = bringup("--json", "--unkind=5", board=mended, actual=actual)
    assert (again["ok"], again["keys"]) == (True, {})


def test_a_report_that_cannot_be_written_is_refused_before_any_work(bringup):
    for output in ("board.toml", "nowhere/report.txt"):
        result = bringup("-o", output)
        assert (result.exit_code, result.stdout) == (2, "") and output in result.stderr


def watched(hardware):
    """The most that each output of each chip has carried, from now on."""
    most = {name: dict.fromkeys(each.outputs, 0.0) for name, each in hardware.bench.simulators.items()}

    def look(t, *_):
        for name, simulator in hardware.bench.simulators.items():
            for output, ma in zip(simulator.outputs, simulator.currents(t), strict=True):
                most[name][output] = max(most[name][output], ma)

    hardware.buses["panel"].watchers.append(look)
    hardware.bench.wires["gpiochip0:5"].listeners.append(look)
    return most


def dark(hardware):
    return not any(any(each.currents(anyio.current_time())) for each in hardware.bench.simulators.values())


@pytest.mark.anyio
@pytest.mark.parametrize("may_fire", [False, True])
async def test_currents_stay_low_and_the_flash_lights_only_if_that_was_asked_for(may_fire):
    hardware = Hardware(
        parse_board(BOARD), simulate=True, conditions=Conditions(None, {"dark_when_stopped": False})
    )
    most = watched(hardware)
    await Procedure(hardware, StandIn(hardware), may_fire=may_fire).run()
    assert bool(most["panel"].pop("flash")) == may_fire
    assert 1 < max(ma for chip in most.values() for ma in chip.values()) < 6
    assert dark(hardware)


@pytest.mark.anyio
async def test_with_nobody_to_ask_what_needs_eyes_stays_unsettled_and_nothing_is_at_fault():
    hardware = Hardware(parse_board(BOARD), simulate=True)
    await (procedure := Procedure(hardware, Observer())).run()
    report = procedure.report.data()
    unsettled = {
        (each["table"], each["topic"]) for each in report["findings"] if each["verdict"] == "unsettled"
    }
    assert unsettled >= {
        ("lights.status", "outputs"),
        ("chips.panel", "dark_when_stopped"),
        ("buttons.power", "press"),
    }
    assert report["ok"] and "dark_when_stopped" not in report["keys"].get("chips.panel", {})


@pytest.mark.anyio
async def test_a_stranger_at_a_chips_own_address_is_reported_and_never_written():
    hardware = Hardware(parse_board(BOARD), simulate=True)
    for address in (0x32, 0x54, 0x4C):
        hardware.buses["panel"].devices[address] = Stranger(hardware.bench, address, bytes(range(256)))
    await (procedure := Procedure(hardware, Observer())).run()
    assert faults(procedure.report.data()) == [
        (f"chips.{name}", "chip") for name in ("indicator", "panel", "halo")
    ]
    assert not hardware.bench.broken_rules


@pytest.mark.anyio
async def test_it_leaves_all_dark_wherever_it_is_cancelled():
    async def run(patience):
        hardware = Hardware(parse_board(BOARD), simulate=True, conditions=Conditions(2))
        began = anyio.current_time()
        with anyio.move_on_after(patience):
            await (procedure := Procedure(hardware, StandIn(hardware), may_fire=True)).run()
        assert dark(hardware) and procedure.report.finished == (patience is None)
        return anyio.current_time() - began

    whole = await run(None)
    for step in range(24):
        await run(whole * (step + 0.5) / 24)


@pytest.mark.anyio
@pytest.mark.parametrize(("fault", "within"), [("fails", 0.3), ("hangs", 1.05)])
async def test_a_torch_that_waits_for_its_answer_goes_out_if_its_bus_dies(fault, within):
    hardware, later = Hardware(parse_board(BOARD), simulate=True), []

    async def dead(*_):
        await anyio.sleep(0 if fault == "fails" else 2)
        raise NoAnswerError("no answer")

    class Hesitates(Observer):
        async def is_lit(self, light, output):
            if output == "flash":
                assert not dark(hardware)
                hardware.buses["panel"].run = dead
                asyncio.get_running_loop().call_later(within, lambda: later.append(dark(hardware)))
                await anyio.sleep_forever()

    await Procedure(hardware, Hesitates(), may_fire=True).run()
    await anyio.sleep(within)
    assert later == [True]


def test_a_chip_that_cannot_start_is_one_fault_under_that_topic(bringup):
    report = bringup("--json", board=changed('"lp5521",', '"lp5521", clock = "external",'))
    assert faults(report) == [("chips.indicator", "start")]


def test_an_experiment_that_needs_more_than_max_ma_says_what_to_set(bringup):
    def reading(max_ma):
        board = changed('logo = { chip = "panel",', f'logo = {{ max_ma = {max_ma}, chip = "panel",')
        return found(bringup("--json", board=board), "chips.panel", "dark_when_stopped")

    assert "give logo max_ma = 5.5" in reading(2)["text"]
    assert reading(5.5)["value"] is True


@pytest.mark.anyio
async def test_a_chip_that_falls_silent_while_it_is_lit_is_not_said_to_be_dark():
    hardware = Hardware(parse_board(BOARD), simulate=True)

    def silent(t, address, operation):
        if address == 0x32:
            raise no_acknowledge()

    class Unplugs(Observer):
        async def look(self, light, output):
            hardware.buses["indicator"].hooks[:] = [silent]

    await (procedure := Procedure(hardware, Unplugs())).run()
    assert "may be lit" in found(procedure.report.data(), "chips.indicator", "dark")["text"]
