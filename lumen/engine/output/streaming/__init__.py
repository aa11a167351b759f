"""The frame path: the values of the lights that the host writes, for the whole board at once."""
