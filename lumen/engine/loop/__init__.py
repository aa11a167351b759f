"""What everything in the engine is built from: signals, timers without tasks, and virtual time."""
