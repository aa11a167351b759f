"""The parts of the plugin `notify`."""
