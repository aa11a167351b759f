"""Signal processing as pure streaming numpy: samples in, values out, with no I/O and no clock."""
