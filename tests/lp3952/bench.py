"""A board with one LP3952 or LP39542, and ways to look at it."""

from functools import cache

import anyio
import pytest

from lumen.board import Hardware, parse_board
from lumen.chips import Wish
from lumen.chips.conditions import Conditions
from lumen.effects.text import parse_effect
from lumen.engine.loading.catalog import Catalog

FULL_MA = 123_000 / 5650  # the datasheet's equation 1, for its R_RGB of 5.6 kΩ

_RGB = {"left": ["r1", "g1", "b1"], "right": ["r2", "g2", "b2"]}
_WHITE = {"backlight": ["wled1_4"], "keys": ["wled5_6"], "flash": ["flash"]}


_catalog = cache(Catalog)


@pytest.fixture(autouse=True)
def one_catalog(monkeypatch):
    """Loading the bundled scenes again for each rig would take longer than most of these tests do."""
    monkeypatch.setattr("lumen.testing.Catalog", _catalog)
    monkeypatch.setattr("lumen.engine.loading.catalog.Catalog", _catalog)


def board_text(settings="", /, part="lp3952", bus="sim", **light_keys):
    """`light_keys` gives a light more keys, or with None leaves it out."""
    lights = {**_RGB, **(_WHITE if part == "lp39542" else {})}
    tables = (
        f'[lights.{name}]\nchip = "chip"\noutputs = {outputs}\n{light_keys.get(name, "")}\n'
        for name, outputs in lights.items()
        if light_keys.get(name, "") is not None
    )
    return f'version = 1\n[chips.chip]\ntype = "{part}"\nbus = "{bus}"\n{settings}\n{"".join(tables)}'


def board(*arguments, **options):
    return parse_board(board_text(*arguments, **options), "board.toml")


def hardware(*arguments, seed=None, dark=None, **options):
    """`dark` is the answer to `dark_when_stopped`, and a `seed` makes the bench unkind."""
    conditions = Conditions(seed, {} if dark is None else {"dark_when_stopped": dark})
    return Hardware(board(*arguments, **options), simulate=True, conditions=conditions)


def simulator(*arguments, **options):
    return hardware(*arguments, **options).bench.simulators["chip"]


def send(chip, t, writes):
    """Write "00=00 11=06", a register at a time, or "50=B838" in a burst."""
    for write in writes.split():
        register, data = write.split("=")
        chip.write(t, int(register, 16), bytes.fromhex(data))


def plans(device, terms=None, **effects):
    """Each light's plan. The first light has the highest priority."""
    wishes = [
        Wish.of(device.lights[name], parse_effect(text), **(terms or {})) for name, text in effects.items()
    ]
    return device.chip("chip").compile(wishes).lights


def register(rig, address):
    return rig.bench.simulators["chip"].read(anyio.current_time(), address, 1)[0]


def in_standby(rig):
    return rig.bench.simulators["chip"].in_standby(anyio.current_time())


def writes(rig):
    """The registers and bytes written since the last call."""
    found = [(item.register, item.data.hex()) for _, item in rig.transfers if item.op == "write"]
    rig.transfers.clear()
    return found


def watch(rig):
    """A list that grows by the chip's currents before each byte that reaches it."""
    seen, chip = [], rig.bench.simulators["chip"]
    rig.engine.hardware.buses["chip"].watchers.append(lambda t: seen.append(list(chip.currents(t))))
    return seen
