"""Ways to see the light without hardware. Everything here is drawn from what the simulators give."""
