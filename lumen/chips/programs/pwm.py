"""The LP5521's two PWM curves. Its datasheet does not give the logarithmic one: this fits the LP5562's figure."""

from lumen.chips.programs.isa import FULL_PWM


def duty(pwm: int, log: bool = False) -> float:
    """The share of the time that an output is on."""
    return (max(pwm / 2, pwm - 64, 2 * pwm - FULL_PWM) if log else pwm) / FULL_PWM


def log_pwm(linear_pwm: float) -> float:
    """The PWM that gives, on the logarithmic curve, the duty that `linear_pwm` gives on the linear one."""
    return min(2 * linear_pwm, linear_pwm + 64, (linear_pwm + FULL_PWM) / 2)
