"""Running `lumen board`, and reading what it writes."""

import re

from click.testing import CliRunner

from lumen.board import parse_board
from lumen.cli import main
from lumen.plugins.linux_leds import KernelLeds
from lumen.textfile import decode_text


def lumen(*arguments):
    return CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)


def detected(root):
    result = lumen("board", "--detect", "--root", root)
    assert (result.exit_code, result.stderr) == (0, "")
    return decode_text(result.stdout_bytes, "board.toml")


def board_of(text):
    return parse_board(text, chip_types=[KernelLeds])


def devices(board, name):
    """The kernel's names for what is behind a light or a group, in order."""
    names = (
        (board.chips[light.chip].backlight_of(output) or board.chips[light.chip].led_of(output)).name
        for light in board.members(name)
        for output in light.outputs
    )
    return list(dict.fromkeys(names))


def prose(text):
    """The comments, as one line."""
    return " ".join(" ".join(re.findall(r"(?m)^# (.*)", text)).split())


def switched_on(text):
    """With the # taken from all that is offered."""
    return re.sub(r"(?m)^( *)#(?=\S)", r"\1", text)
