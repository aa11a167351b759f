"""The one boundary round users' code."""
