"""What the LP39542 adds to the LP3952's registers (TI LP39542 datasheet, "Register Bit Explanations")."""

from typing import NamedTuple

from lumen.bus.registers import Field, Register, RegisterMap
from lumen.chips.lp3952 import registers as _base

WLED_CONTROL = Register(0x08)
WLED1_4 = Register(0x09)
WLED5_6 = Register(0x0A)
HC_FLASH = Register(0x10)

WLED1_4_PWM = _base.EXT_PWM.bit(7)
WLED5_6_PWM = _base.EXT_PWM.bit(6)

SLOPE_W5_6 = WLED_CONTROL.bit(6)
SLOPE_W1_4 = WLED_CONTROL.bit(5)
EN_FADE_W5_6 = WLED_CONTROL.bit(4)
EN_FADE_W1_4 = WLED_CONTROL.bit(3)
DISPL = WLED_CONTROL.bit(2)
EN_W1_4 = WLED_CONTROL.bit(1)
EN_W5_6 = WLED_CONTROL.bit(0)

EN_SAFETY = HC_FLASH.bit(6)
HC_PWM = HC_FLASH.bit(5)
FL_T = HC_FLASH.bits(4, 3)
HC = HC_FLASH.bits(2, 1)  # quarters of the flash's I_MAX, less one
EN_HCFLASH = HC_FLASH.bit(0)

REGISTERS = RegisterMap({**_base.NAMES, **vars()}, block=_base.REGISTERS.block)


class Bank(NamedTuple):
    """The controls of one backlight bank."""

    level: Register
    enable: Field
    fade: Field
    slope: Field


BANKS = {
    "wled1_4": Bank(WLED1_4, EN_W1_4, EN_FADE_W1_4, SLOPE_W1_4),
    "wled5_6": Bank(WLED5_6, EN_W5_6, EN_FADE_W5_6, SLOPE_W5_6),
}
EXTERNAL_PWM = {**_base.EXTERNAL_PWM, "wled1_4": WLED1_4_PWM, "wled5_6": WLED5_6_PWM, "flash": HC_PWM}

WLED_STEP_MA = 0.1  # through each LED
WLED_TOP = 255
FLASH_TOP = 4  # quarters

# Seconds, at R_RT = 82 kΩ.
FADE_SECONDS = (1.3, 0.65)  # for the whole range, by SLOPE
FLASH_SECONDS = (0.2, 0.4, 0.6)  # by FL_T
PIN_TIMED = 0b11  # the FL_T with which a flash lasts while FLASH_EN is high
SAFETY_SECONDS = 1.2
ADC_SECONDS = (1 / 122, 64 / 244)  # between results, by EN_AVG
