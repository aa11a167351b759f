"""The compiler, driver, bus and simulator of the chip in `linux_leds.py`."""
