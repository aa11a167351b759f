"""The LP55281: four RGB sets and one LED that can follow music, on I2C or SPI."""

from lumen.chips.lp55281.chip import LP55281

__all__ = ["LP55281"]
