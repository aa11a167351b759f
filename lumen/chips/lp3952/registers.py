"""LP3952 registers (TI LP3952 datasheet, "LP3952 Registers" and "Register Bit Explanations")."""

from lumen.bus.registers import Register, RegisterMap

RGB_CTRL = Register(0x00, reset=0xC0)
R1_BLINK = Register(0x01)
R1_CYCLE = Register(0x02)
G1_BLINK = Register(0x03)
G1_CYCLE = Register(0x04)
B1_BLINK = Register(0x05)
B1_CYCLE = Register(0x06)
EXT_PWM = Register(0x07)
ENABLES = Register(0x0B, reset=0x04)  # the prose says 08h, which must not be used
ADC_OUTPUT = Register(0x0C, volatile=True)
BOOST_OUTPUT = Register(0x0D, reset=0x3F)
BOOST_FRQ = Register(0x0E, reset=0x07)
PATTERN_GEN_CTRL = Register(0x11)
RGB1_MAX_CURRENT = Register(0x12)
RGB2_MAX_CURRENT = Register(0x13)
AUDIO_SYNC_CTRL1 = Register(0x2A, reset=0x03)
AUDIO_SYNC_CTRL2 = Register(0x2B)
COMMANDS = tuple(Register(address) for address in range(0x50, 0x60))  # high byte first
RESET = Register(0x60, volatile=True)

CC_RGB1, CC_RGB2 = RGB_CTRL.bit(7), RGB_CTRL.bit(6)  # despite the name, 1 is switch mode: no current limit
R1SW, G1SW, B1SW, R2SW, G2SW, B2SW = (RGB_CTRL.bit(bit) for bit in range(5, -1, -1))

R1_ON, R1_OFF = R1_BLINK.bits(7, 4), R1_BLINK.bits(3, 0)
G1_ON, G1_OFF = G1_BLINK.bits(7, 4), G1_BLINK.bits(3, 0)
B1_ON, B1_OFF = B1_BLINK.bits(7, 4), B1_BLINK.bits(3, 0)
R1_CYCLE_EN, R1_CYCLE_TIME = R1_CYCLE.bit(3), R1_CYCLE.bits(2, 0)
G1_CYCLE_EN, G1_CYCLE_TIME = G1_CYCLE.bit(3), G1_CYCLE.bits(2, 0)
B1_CYCLE_EN, B1_CYCLE_TIME = B1_CYCLE.bit(3), B1_CYCLE.bits(2, 0)

R1_PWM, G1_PWM, B1_PWM, R2_PWM, G2_PWM, B2_PWM = (EXT_PWM.bit(bit) for bit in range(5, -1, -1))

PWM_SYNC = ENABLES.bit(7)  # only the LP39542 has it; on an LP3952 the bit is read-only
NSTBY = ENABLES.bit(6)
EN_BOOST = ENABLES.bit(5)
EN_AUTOLOAD = ENABLES.bit(2)
RGB_SEL = ENABLES.bits(1, 0)

FREQ_SEL = BOOST_FRQ.bits(2, 0)

EN_BLINK = PATTERN_GEN_CTRL.bit(3)
RGB_START = PATTERN_GEN_CTRL.bit(2)
LOOP = PATTERN_GEN_CTRL.bit(1)
LOG = PATTERN_GEN_CTRL.bit(0)

IR1, IG1, IB1 = (RGB1_MAX_CURRENT.bits(low + 1, low) for low in (4, 2, 0))  # quarters of I_MAX, less one
IR2, IG2, IB2 = (RGB2_MAX_CURRENT.bits(low + 1, low) for low in (4, 2, 0))

GAIN_SEL = AUDIO_SYNC_CTRL1.bits(7, 5)
SYNC_MODE = AUDIO_SYNC_CTRL1.bit(4)
EN_AGC = AUDIO_SYNC_CTRL1.bit(3)
EN_SYNC = AUDIO_SYNC_CTRL1.bit(2)
INPUT_SEL = AUDIO_SYNC_CTRL1.bits(1, 0)
EN_AVG = AUDIO_SYNC_CTRL2.bit(4)
MODE_CTRL = AUDIO_SYNC_CTRL2.bits(3, 2)
SPEED_CTRL = AUDIO_SYNC_CTRL2.bits(1, 0)

NAMES = {
    **vars(),
    **{f"COMMAND_{i // 2 + 1}{'AB'[i % 2]}": register for i, register in enumerate(COMMANDS)},
}
REGISTERS = RegisterMap(
    {name: item for name, item in NAMES.items() if item is not PWM_SYNC}, block=len(COMMANDS)
)

# By output: r1 g1 b1 r2 g2 b2. Only the first three can blink.
OUTPUTS = ("r1", "g1", "b1", "r2", "g2", "b2")
SWITCHES = (R1SW, G1SW, B1SW, R2SW, G2SW, B2SW)
CURRENTS = (IR1, IG1, IB1, IR2, IG2, IB2)
SWITCH_MODES = (CC_RGB1,) * 3 + (CC_RGB2,) * 3
BLINK_FIELDS = (
    (R1_CYCLE_TIME, R1_OFF, R1_ON),
    (G1_CYCLE_TIME, G1_OFF, G1_ON),
    (B1_CYCLE_TIME, B1_OFF, B1_ON),
)
CYCLE_ENABLES = (R1_CYCLE_EN, G1_CYCLE_EN, B1_CYCLE_EN)
EXTERNAL_PWM = dict(zip(OUTPUTS, (R1_PWM, G1_PWM, B1_PWM, R2_PWM, G2_PWM, B2_PWM), strict=True))

AUDIO_FIELDS = {
    "gain_sel": GAIN_SEL,
    "sync_mode": SYNC_MODE,
    "en_agc": EN_AGC,
    "mode_ctrl": MODE_CTRL,
    "speed_ctrl": SPEED_CTRL,
}
INPUTS = {"audio": 0b00, "temperature": 0b01, "light": 0b10, "none": 0b11}

# What drives RGB1 and RGB2, by RGB_SEL.
PAIRINGS = (("pattern", "pattern"), ("blink", "pattern"), ("pattern", "audio"), ("audio", "audio"))


def source(pairing: int, output: int) -> str:
    """The engine that an output is connected to."""
    return PAIRINGS[pairing][output // 3]
