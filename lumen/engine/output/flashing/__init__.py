"""The cap on flashing. Nothing here is imported unless `max_flashes` is set."""
