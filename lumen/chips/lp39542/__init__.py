"""TI's LP39542: an LP3952 with two backlight banks, a flash driver, and light and temperature sensing."""

from lumen.chips.lp39542.chip import LP39542

__all__ = ["LP39542"]
