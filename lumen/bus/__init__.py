"""Getting bytes to a chip: register tables, the shadow, real and simulated buses and pins, the trace."""
