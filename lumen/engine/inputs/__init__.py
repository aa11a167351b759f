"""What scenes react to: audio, buttons, sensors, events and the time."""
