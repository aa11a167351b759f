"""Effect text that is within the limits of a message, and costs much to build, compile or hold."""


def morse(letters, first=0):
    """Of punctuation, which has the most dots and dashes."""
    return f"morse('{('.,?' * 335)[first % 3 :][:letters]}', times=1)"


def scaled(effect, depth):
    return "scale(" * depth + effect + ", level=0.99)" * depth


def keyframes(count, first=0):
    return f"keyframes([{','.join(f'({n + first},{n * 7 % 10 / 10})' for n in range(count))}], loop=True)"


def comets(count):
    return f"sequence({','.join(['comet(times=2)'] * count)})"


def programs(count):
    words = (f"program(r='01{n:02x}81{n:02x}0000',g='027F82{n + 2:02x}0000')" for n in range(1, count + 1))
    return f"[{','.join(words)}]"


def many_lights(chips):
    """A board with four lights on each chip."""
    tables = ["version = 1"]
    for chip in range(chips):
        tables.append(f'chips.c{chip} = {{ type = "lp55281", bus = "sim", r_rgb = 8200 }}')
        tables += (
            f'lights.l{chip}-{n} = {{ chip = "c{chip}", outputs = ["r{n}", "g{n}", "b{n}"] }}'
            for n in range(1, 5)
        )
    return "\n".join(tables)


def squeezed(effect):
    return f"repeat(scale(scale(repeat({effect},times=1000000),time=0.001),time=0.001))"
