import re
import subprocess
import sys

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from lumen.board import load_board, parse_board
from lumen.board.file import HANDHELD
from lumen.chips import Chip, Wiring
from lumen.errors import InputError
from tests.bus.toy import Toy, toy_board
from tests.needs import ROOT

BOARD = """version = 1
[chips.main]  # 25 °C
type = "toy"
bus = "i2c:1"
address = 0x32
int_pin = "gpiochip0:4"
clock = "external"
saving = true
[lights.status]
chip = "main"
outputs = ["b", "g", "r"]
max_ma = 2.5
on_exit = "keep"
[groups]
all = ["status"]
[buttons.up]
pin = "gpiochip0:5"
"""
SECOND = '[chips.other]\ntype = "toy"\nbus = "i2c:1"\n'


def faults(text):
    with pytest.raises(InputError) as caught:
        toy_board(text)
    return [line.strip() for line in str(caught.value).splitlines() if not line.endswith("faults:")]


def test_a_board_is_understood():
    board, light = toy_board(BOARD), Wiring("status", "main", ("b", "g", "r"), 2.5, "keep", "indicator")
    settings = {"int_pin": "gpiochip0:4", "clock": "external", "saving": True}
    assert board.chips == {"main": Toy(name="main", bus="i2c:1", address=50, lights=(light,), **settings)}
    assert board.members("ALL") == (light,)
    assert board.buttons["up"].pin == "gpiochip0:5"


@pytest.mark.parametrize(
    "data",
    [
        BOARD.encode("utf-8-sig"),
        BOARD.encode("utf-16"),
        BOARD.encode("latin-1"),
        BOARD.replace("\n", "\r\n").encode(),
        BOARD.upper().encode(),
        BOARD.title().encode(),
        *(BOARD.replace("0x32", address).encode() for address in ("50", '"0x32"', '"50"')),
        BOARD.replace("address = 0x32", "").encode(),
        BOARD.replace("i2c:1", "/dev/i2c-1").replace("gpiochip0:4", "/dev/gpiochip0:04").encode(),
    ],
    ids=lambda _: "",
)
def test_it_reads_the_same_however_it_was_typed_and_saved(tmp_path, data):
    (tmp_path / "board.toml").write_bytes(data)
    assert load_board(tmp_path / "board.toml", [Toy]) == toy_board(BOARD)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("version = 1", "", ": version is missing; add a line such as version = 1"),
        ("version = 1", "version = 2\nnews = 1", ":1: version is 2, but this lumen reads version 1; upgrade"),
        ("version = 1", "version = 0", ":1: version is 0; write version = 1"),
        ('"toy"', '"toi"', ':3: chips.main.type is "toi"; did you mean "toy"?'),
        ('"toy"', "toy", ':3: cannot read "type = toy"; text needs quotes'),
        ('bus = "i2c:1"', "", ":2: chips.main.bus is missing; add a line such as bus ="),
        ("i2c:1", "i2c", ':4: chips.main.bus is "i2c", but the TOY takes "i2c:1"'),
        ("i2c:1", "spi:0.0", ":5: chips.main.address has no meaning"),
        ("0x32", "0x64", ":5: chips.main.address is 0x64, an 8-bit address; write the 7-bit one, 0x32"),
        ("0x32", "0x67", ":5: chips.main.address is 0x67, an 8-bit address; write the 7-bit one, 0x33"),
        ("0x32", "32", ":5: chips.main.address is 32 in decimal; write 0x32"),
        ("0x32", "0x40", ":5: chips.main.address is 0x40, but the TOY answers at one of 0x32, 0x33"),
        ("0x32", "true", ":5: chips.main.address is true, but must be a whole number"),
        ("address", "adress", ':5: chips.main.adress is not a known key; did you mean "address"?'),
        ("address", "name", ":5: chips.main.name is not a known key"),
        ("gpiochip0:4", "17", ':6: chips.main.int_pin is "17"; name a GPIO chip and a line'),
        ("external", "internal", ":8: chips.main.saving: needs the external clock"),
        (
            'chip = "main"',
            'chip = "mian"',
            ':10: lights.status.chip is "mian", but no chip is so called; did you',
        ),
        ('"b", "g", ', '"g", ', ":11: lights.status.outputs has 2 entries; give one, or three"),
        ('"b"', '"r"', ':11: lights.status.outputs has "r" twice'),
        ('"b"', '"w"', ':11: lights.status.outputs has "w", which the TOY lacks; choose from r, g, b'),
        (
            "2.5",
            "40",
            ":12: lights.status.max_ma is 40, but output b of the TOY wired like this gives at most 25.5",
        ),
        ("2.5", "2,5", ':12: lights.status.max_ma is "2,5", with a decimal comma; write 2.5'),
        ("2.5", "2.5 mA", ':12: cannot read "max_ma = 2.5 mA"; write a plain number'),
        *(
            ("2.5", bad, f":12: lights.status.max_ma is {bad}, but must be")
            for bad in ("nan", "inf", "0", "-1")
        ),
        ("keep", "kep", ':13: lights.status.on_exit is "kep"; did you mean "keep"?'),
        ("all =", "status =", ":15: groups.status is also the name of a light"),
        ('["status"]', '["stauts"]', ':15: groups.all has "stauts", but no light is so called; did you mean'),
        ('["status"]', "[]", ":15: groups.all must list one or more lights"),
        ("buttons.up", 'buttons."=a,b\\n"', ': buttons."=a,b\\n" is not a usable name'),
        ("[buttons.up]", "[button.up]", ':16: button is not a known key; did you mean "buttons"?'),
        ("gpiochip0:5", "gpiochip0:4", ':17: buttons.up.pin is "gpiochip0:4", as is chips.main.int_pin'),
        ("[buttons.up]", "[buttons.up]\ndebounce = 20", ":17: buttons.up.debounce is 20, but must be"),
        ("[groups]", f"{SECOND}[groups]", ':14: chips.other.address is 0x32 on i2c:1, as for chip "main"'),
        (
            "[groups]",
            '[lights.b]\nchip = "main"\noutputs = "b"\n[groups]',
            ':16: lights.b.outputs has "b" as has',
        ),
    ],
)
def test_one_mistake_gives_one_fault_with_its_place_and_remedy(old, new, message):
    (fault,) = faults(BOARD.replace(old, new))
    assert fault.startswith("board.toml") and message in fault


def test_all_faults_are_reported_at_once_in_the_order_of_the_file():
    text = BOARD
    for old, new in [
        ('"i2c:1"', "i2c:1"),
        ("0x32", "0x64"),
        ('"g"', '"x"'),
        ("2.5", "40"),
        ("\npin", "\npni"),
    ]:
        text = text.replace(old, new)
    assert [int(fault.split(":")[1]) for fault in faults(text)] == [4, 5, 11, 12, 16, 17]


def test_chips_may_share_an_interrupt_line_but_not_an_enable_line():
    assert len(toy_board(f'{BOARD}{SECOND}address = 0x33\nint_pin = "gpiochip0:4"').chips) == 2
    (fault,) = faults(f'{BOARD}{SECOND}address = 0x33\nen_pin = "gpiochip0:4"')
    assert "only interrupt pins may share a line" in fault


def test_an_empty_board_and_an_overfull_one_are_refused():
    assert "chips is missing" in faults("version = 1")[0]
    assert "the limit is 64" in faults("version = 1\n" + "".join(f"[chips.c{n}]\n" for n in range(65)))[0]


@pytest.mark.parametrize("ohms", [0, -50, -8200, 5.6])
@pytest.mark.parametrize("part", ["lp3952", "lp39542", "lp55281"])
def test_an_impossible_resistor_is_the_one_fault_and_its_lights_are_not_blamed(part, ohms):
    (fault,) = faults(f"""version = 1
        chips.a = {{ type = "{part}", bus = "sim", r_rgb = {ohms} }}
        lights.b = {{ chip = "a", outputs = "r1", max_ma = 5 }}""")
    assert fault.startswith("board.toml:2: chips.a.r_rgb")


def test_a_trigger_wire_is_one_wire_in_any_letter_case():
    board = parse_board("""version = 1
        chips.a = { type = "lp5521", bus = "sim", trig = "Sync" }
        chips.b = { type = "lp5521", bus = "sim", trig = "SYNC" }""")
    assert [chip.sync_line() for chip in board.chips.values()] == ["sync", "sync"]


def test_the_manuals_board_is_valid():
    (example,) = re.findall(r"(?s)```toml\n(.*?)```", (ROOT / "docs/board.md").read_text())
    assert list(parse_board(example).lights) == ["status", "backlight", "logo"]


def test_a_plugins_chip_may_have_its_own_bus_and_outputs():
    class Strip(Chip, frozen=True, kw_only=True):
        TYPE, BUSES = "strip", ("sysfs",)
        leds: tuple[str, ...]
        outputs = property(lambda self: self.leds)

        def limit_ma(self, output):
            return 2.0

    text = """version = 1
        chips.s = { type = "Strip", bus = "SysFS", leds = ["ACT"] }
        lights.act = { chip = "s", outputs = ["act"] }"""
    chip = parse_board(text, chip_types=[Strip]).chips["s"]
    assert (chip.bus, chip.address, chip.lights) == ("sysfs", 0, (Wiring("act", "s", ("ACT",), 2.0),))


def test_the_built_in_handheld_has_the_documented_lights():
    board = load_board(None)
    names = "status backlight keys flash logo left right ring1 ring2 ring3 ring4 fun"
    assert (list(board.lights), list(board.buttons)) == (names.split(), ["power", "up", "down"])
    assert [light.name for light in board.members("ring")] == ["ring1", "ring2", "ring3", "ring4"]
    assert board.source is None and {chip.bus for chip in board.chips.values()} == {"sim"}


def test_reading_a_board_loads_no_numpy_no_bus_library_and_no_other_chip():
    script = """import sys; from lumen.board import parse_board
parse_board('version = 1\\nchips.a = { type = "lp5521", bus = "i2c:1" }'); print(*sys.modules)"""
    loaded = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout
    assert not {"numpy", "smbus2", "periphery", "lumen.chips.lp3952"} & set(loaded.split())


VALUES = st.one_of(
    st.sampled_from(
        ["0", "-1", "1e-320", "1e308", "nan", "0x" + "f" * 99, "[]", "{}", "[[0, 0]]", '""', "1979-05-27"]
    ),
    st.integers().map(str),
    st.floats().map(str),
    st.text(max_size=8),
)


def read_or_refused(text):
    try:
        board = parse_board(text)
    except InputError as error:
        assert str(error).startswith("board.toml") and str(error).replace("\n", "").isprintable()
    else:
        assert all(0 < light.max_ma < 1e4 for light in board.lights.values())


@settings(max_examples=150)
@given(st.data())
def test_a_board_with_any_value_for_any_key_is_read_or_refused(data):
    chip = data.draw(st.sampled_from(list(load_board(None).chips.values())))
    key = data.draw(st.sampled_from(["type", *chip.__struct_encode_fields__]))
    head, header, rest = HANDHELD.read_text().partition(f"[chips.{chip.name}]\n")
    table, gap, tail = rest.partition("\n\n")
    table = re.sub(rf"(?m)^{key} =.*", "", table)
    read_or_refused(f"{head}{header}{key} = {data.draw(VALUES)}\n{table}{gap}{tail}")


@settings(max_examples=150)
@given(
    st.lists(st.tuples(st.integers(0, 3000), st.integers(0, 20), st.text("[]{}=.,\"'\n#\\a0é\0", max_size=4)))
)
def test_a_board_damaged_anywhere_is_read_or_refused(edits):
    text = re.sub(r" *#.*", "", HANDHELD.read_text())
    for at, cut, insert in edits:
        text = text[: at % len(text)] + insert + text[at % len(text) + cut :] + " "
    read_or_refused(text)
