"""The parts of the plugin `battery`: what the kernel says of one supply, and what all of them add up to."""
