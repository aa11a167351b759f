"""The hex recipe of docs/patterns.md, through Linux's own LP5521 driver."""

from pathlib import Path

from .machine import (
    ENABLE,
    KERNELS_CHIP,
    LP5521_AT_RESET,
    OP_MODE,
    R_CURRENT,
    R_PROGRAM,
    registers,
    set_registers,
    sh,
)


def check_the_manuals_hex_recipe_loads_every_byte():
    sh(f"i2c_chips {KERNELS_CHIP:#x}")
    set_registers(KERNELS_CHIP, 0, LP5521_AT_RESET)
    for engine in range(3):  # so that a byte which is not written shows
        set_registers(KERNELS_CHIP, R_PROGRAM + 32 * engine, [0xEE] * 32)
    sh("kernel_lp5521; sh -e /root/recipe.sh")
    (export,) = Path("/root").glob("*.hex")
    lines = [line.split() for line in export.read_text().splitlines() if not line.startswith("#")]
    assert [engine for engine, _, _ in lines] == ["1", "2", "3"]
    assert max(len(words) for _, _, words in lines) > 32, (
        "the firmware interface of Linux 6.1 would take this"
    )
    for engine, (_, current, words) in enumerate(lines):
        assert bytes(registers(KERNELS_CHIP, R_PROGRAM + 32 * engine, 32)).hex() == words.ljust(64, "0")
        assert registers(KERNELS_CHIP, R_CURRENT + engine) == [int(current)]
    # LOG_EN, CHIP_EN, and every engine running in run mode.
    assert (registers(KERNELS_CHIP, ENABLE), registers(KERNELS_CHIP, OP_MODE)) == ([0xEA], [0x2A])
    sh("rmmod rig_lp5521 leds_lp5521")
    return f"{' + '.join(str(len(words) // 4) for _, _, words in lines)} words"
