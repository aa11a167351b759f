"""The parts of the plugin `auto-brightness`."""
