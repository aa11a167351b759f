"""What `lumen bringup` finds out about an LP5521. All but one read the answer from the chip, with its LEDs dark."""

from lumen.chips.experiments import Experiment
from lumen.chips.lp5521.experiments import assumptions, readings, timing_and_pins

EXPERIMENTS: tuple[Experiment, ...] = (
    timing_and_pins.oscillator,
    timing_and_pins.external_clock,
    timing_and_pins.interrupt_line,
    readings.partial_load,
    readings.run_to_load,
    readings.load_clears_counts,
    assumptions.starting_and_freezing,
    assumptions.clearing_counts,
    assumptions.command_times,
    assumptions.open_questions,
    assumptions.light_across_a_load,
)
