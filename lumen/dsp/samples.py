"""A look at raw samples that needs no numpy."""

import sys

# Of a float32's four bytes, the one that holds the sign and the top of the exponent, and its values below 2.0.
_TOP_BYTES = slice(3 if sys.byteorder == "little" else 0, None, 4)
_BELOW_TWO = bytes(byte for byte in range(256) if not byte & 0x40)


def is_tame(data: bytes) -> bool:
    """Whether float32 samples are all numbers between -2 and 2. On a live block, numpy takes far longer to say."""
    return not data[_TOP_BYTES].translate(None, _BELOW_TWO)
