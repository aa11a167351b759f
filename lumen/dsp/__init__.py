"""Signal processing, pure and streaming. Importing this package loads no numpy."""
