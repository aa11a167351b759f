"""Load a breath into one LP5521, with no daemon and no engine. The chip goes on when this has ended.

Give a board file to use a real chip. Without one it is simulated.
"""

import sys

import anyio

from lumen import breathe
from lumen.board import Hardware, load_board
from lumen.chips import Wish


async def main(board_file: str | None) -> None:
    board = load_board(board_file)
    light = board.lights["status"]
    plan = board.chips[light.chip].compile([Wish.of(light, breathe("amber", period=4), native_only=True)])
    shown = plan.lights["status"]
    print(*shown.listing, sep="\n")

    with Hardware(board) as hardware:
        driver = hardware.drivers[light.chip]
        await driver.bring_up()
        await driver.apply(plan, restart={"status"}, frame={})
        print(f"loaded in {driver.port.bytes_moved} bytes, within {shown.error:.2f} points of the effect")


anyio.run(main, sys.argv[1] if sys.argv[1:] else None)
