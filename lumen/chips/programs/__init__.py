"""What the words of a `program(...)` effect do.

They are the LP5521's, but every chip can be asked to show their light, so this lies below all the parts.
"""
