"""LP55281 registers (TI LP55281 datasheet, 7.6 "Register Maps")."""

from lumen.bus.registers import Register, RegisterMap

ALED = Register(0x0C)
AUDIO_SYNC_CTRL1 = Register(0x0D, reset=0x03)
AUDIO_SYNC_CTRL2 = Register(0x0E)
BOOST_OUTPUT = Register(0x0F, reset=0x3F)
FREQUENCY_SELECTIONS = Register(0x10, reset=0x07)
ENABLES = Register(0x11)
LED_TEST = Register(0x12)
ADC_OUTPUT = Register(0x13, volatile=True)  # read only
RESET = Register(0x60, volatile=True)  # any value resets

GAIN_SEL = AUDIO_SYNC_CTRL1.bits(7, 5)  # a higher code attenuates
DC_FREQ = AUDIO_SYNC_CTRL1.bit(4)
EN_AGC = AUDIO_SYNC_CTRL1.bit(3)
EN_SYNC = AUDIO_SYNC_CTRL1.bit(2)
SPEED_CTRL = AUDIO_SYNC_CTRL1.bits(1, 0)
THRESHOLD = AUDIO_SYNC_CTRL2.bits(3, 0)

FPWM = FREQUENCY_SELECTIONS.bits(5, 4)
FRQ_SEL = FREQUENCY_SELECTIONS.bits(2, 0)

NSTBY = ENABLES.bit(7)
EN_BOOST = ENABLES.bit(6)
EN_AUTOLOAD = ENABLES.bit(5)
EN_RGB4, EN_RGB3, EN_RGB2, EN_RGB1 = (ENABLES.bit(bit) for bit in (3, 2, 1, 0))

EN_LTEST = LED_TEST.bit(4)
MUX_LED = LED_TEST.bits(3, 0)

# An output's place in this list is also its register's address and its MUX_LED code.
OUTPUTS = (*(f"{color}{number}" for number in "1234" for color in "rgb"), "aled")
LEVELS = (*map(Register, range(ALED.address)), ALED)
RGB_ENABLES = (EN_RGB1, EN_RGB2, EN_RGB3, EN_RGB4)
MUX_BOOST = 0b1111

AUDIO_FIELDS = {
    "gain_sel": GAIN_SEL,
    "dc_freq": DC_FREQ,
    "en_agc": EN_AGC,
    "speed_ctrl": SPEED_CTRL,
    "threshold": THRESHOLD,
}
PWM_CODES = {10: 0b00, 20: 0b01, 40: 0b10}  # by kHz

FULL_PWM = 63
ALED_MA = 15.0
ADC_VOLTS = 27.345e-3  # a count
CONVERSION = 128e-6  # seconds


def _rgb_names() -> dict[str, object]:
    names: dict[str, object] = {}
    for output, register in zip(OUTPUTS[:-1], LEVELS[:-1], strict=True):
        names[{"r": "RED", "g": "GREEN", "b": "BLUE"}[output[0]] + output[1]] = register
        names[f"{output.upper()}_IPLS"] = register.bits(7, 6)  # quarters of I_MAX, less one
        names[f"{output.upper()}_PWM"] = register.bits(5, 0)
    return names


REGISTERS = RegisterMap({**vars(), **_rgb_names()}, block=ADC_OUTPUT.address + 1)

# The bits of each register that the datasheet gives a meaning.
DEFINED = {
    register.address: sum(field.mask for field in REGISTERS.fields_of(register.address).values()) or 0xFF
    for register in REGISTERS
}


def average_ma(output: int, code: int, rgb_ma: float) -> float:
    """What an enabled output sinks with `code` in its register, where I_MAX is `rgb_ma` (Tables 1, 2 and 7)."""
    if output == ALED.address:
        return ALED_MA * code / 255
    return rgb_ma * (((code >> 6) + 1) * (code & FULL_PWM)) / (4 * FULL_PWM)
