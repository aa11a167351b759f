"""From the cues of one chip's lights to its plan."""
