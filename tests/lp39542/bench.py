"""A board with one LP39542."""

from functools import partial

from tests.lp3952 import bench

PIN = "gpiochip0:5"
WIRED = f'flash_en_pin = "{PIN}"'
FLASH_MA = 369_000 / 1250  # the datasheet's equation 3, for its R_FLASH of 1.2 kΩ

board = partial(bench.board, part="lp39542")
simulator = partial(bench.simulator, part="lp39542")
