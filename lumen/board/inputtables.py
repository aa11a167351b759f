"""The board file's tables of buttons and sensors."""

from lumen.board.model import ButtonWiring, KeyWiring, LightSensor
from lumen.board.reservations import Reservations
from lumen.errors import quoted
from lumen.tomlfile import Table
from lumen.tomlfile.syntax import UNREADABLE
from lumen.tomlfile.values import shown


def read_button(name: str, table: Table, reservations: Reservations) -> ButtonWiring | KeyWiring | None:
    if "key" in table.items:
        return _read_key(name, table, reservations)
    table.only((*ButtonWiring.__struct_fields__, "key", "device"))
    if "device" in table.items:
        table.fault("device", 'is for a key of the kernel; add a line such as key = "KEY_POWER"')
        return None
    written = table.require("pin", str, '"gpiochip0:17", or key = "KEY_POWER" if the kernel has the button')
    return table.struct(ButtonWiring, pin=reservations.pin(table, "pin", written, f"buttons.{name}.pin"))


def read_sensors(tables: Table) -> dict[str, LightSensor]:
    tables.only(("light",))
    sensors = {name: table.struct(LightSensor) for name, table in tables.tables() if name == "light"}
    return {name: sensor for name, sensor in sensors.items() if sensor}


def _read_key(name: str, table: Table, reservations: Reservations) -> KeyWiring | None:
    from lumen.bus.keycodes import key_name

    for own in sorted({*ButtonWiring.__struct_fields__} - {*KeyWiring.__struct_fields__}):
        if own in table.items:
            table.fault(own, "is for a button on a GPIO line, but this one has a key; leave one of them out")
    table.only({*ButtonWiring.__struct_fields__, *KeyWiring.__struct_fields__})
    code = _key_code(table)
    button = table.struct(KeyWiring, key=key_name(code or 0))
    if not (code and button):
        return None
    if rival := reservations.reserve(button.wire, f"buttons.{name}.key"):
        table.fault("key", f"is {button.key}, as is {rival}; give each its own key or device")
    return button


def _key_code(table: Table) -> int | None:
    from difflib import get_close_matches

    from lumen.bus.keycodes import CODES, KEY_MAX, key_code

    written = table.items["key"]
    text = str(written).strip()
    if written == UNREADABLE:
        return None
    if isinstance(written, str) and len(text) == 1 and text in "0123456789":
        table.fault("key", f'is {quoted(text)}; write "KEY_{text}" for that digit, or a code without quotes')
        return None
    if isinstance(written, str) and (code := key_code(text)):
        return code
    if text[:1].isdigit() or type(written) in (int, float):
        number: int | None = table.get("key", int)
        if number is None or 1 <= number <= KEY_MAX:
            return number
        table.fault("key", f"is {number}, but the codes of keys are 1 to {KEY_MAX}")
        return None
    by_word = {known[4:]: known for known in sorted(CODES)}
    near = get_close_matches(text[:100].upper().removeprefix("KEY_").removeprefix("BTN_"), by_word, n=1)
    way_out = (
        f'did you mean "{by_word[near[0]]}"?' if near else 'write one such as "KEY_POWER"; evtest shows them'
    )
    table.fault("key", f"is {shown(written)}, which is not the name of a key; {way_out}")
    return None
