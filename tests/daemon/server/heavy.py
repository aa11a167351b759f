"""Effect text that is within the limits of a message, and costs much to build, compile or hold."""


def morse(letters, first=0):
    """Of punctuation, which has the most dots and dashes."""
    return f"morse('{('.,?' * 335)[first % 3 :][:letters]}', times=1)"


def scaled(effect, depth):
    return "scale(" * depth + effect + ", level=0.99)" * depth


def keyframes(count, first=0):
    return f"keyframes([{','.join(f'({n + first},{n * 7 % 10 / 10})' for n in range(count))}], loop=True)"


def squeezed(effect):
    return f"repeat(scale(scale(repeat({effect},times=1000000),time=0.001),time=0.001))"
