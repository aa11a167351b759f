"""The running system: signals, the arbiter, a runner for each chip, and the scenes and plugins on top."""
