"""Coverage-guided fuzzing of one parser: `python -m tests.fuzz NAME [CPU-SECONDS]`. Needs `pip install atheris`.

A find is anything but an `InputError`, or an input that takes over two seconds. Each kind is printed once.
"""

import os
import sys
import tempfile
import time
import traceback
from pathlib import Path

import atheris

with atheris.instrument_imports(include=["lumen", "tomllib"]):
    import tomllib

    from lumen import InputError, parse_effect
    from lumen.board import parse_board
    from lumen.bus.captures import parse_capture
    from lumen.chips.lp5521.assembly import assemble, disassemble
    from lumen.daemon.protocol import messages
    from lumen.effects.importers import notify_rules, parse_mce, parse_theme, parse_trigger, scene_sources
    from lumen.textfile import decode_text

ROOT = Path(__file__).parent.parent
THEME = """{"name": "a", "profiles": [{"name": "silent", /* c */ "feedbacks": [{"event-name": "b", "type": "Sound"},
{"event-name": "c", "type": "Led", "color": "#00ff80", "frequency": 500, "max-brightness": 20, "priority": 3}]}]}"""


def effect(text):
    parsed = parse_effect(text)
    assert parse_effect(parsed.text) == parsed


def assembly(text):
    program = assemble(text)
    assert (
        assemble("\n".join(disassemble(dict(zip("rgb", program.channels, strict=True))))).channels
        == program.channels
    )


def check_scenes(found):
    for pattern, source in zip(found, scene_sources(found, "status").values(), strict=True):
        parse_effect(pattern.effect)
        compile(source, "scene", "exec")


def patterns(text):
    check_scenes(parse_mce(text, "f")[0] if "[" in text else [parse_trigger(text, "f", "x")])


def theme(text):
    found, notes = parse_theme(text, "f", find_parent={"self": (text, "f"), "theme": (THEME, "g")}.get)
    assert all(note.isprintable() for note in notes)
    check_scenes(found)
    tomllib.loads(notify_rules(found))


def request(text):
    parsed = messages.parse(text.encode("latin-1", "replace"))
    for one in parsed if isinstance(parsed, list) else [parsed]:
        assert isinstance(one, messages.Call) or not isinstance(one.id, str | int) or messages.failure(*one)


PARSERS = {
    "effect": (
        effect,
        "sequence(blink(red, on=0.1, times=3), repeat(delay(scale(morse('SOS', '#f80'), level=0.5), 1)))",
        "chase(keyframes([(0, black), (0.5, (1, 0.5, 0)), (2, 0.3)], loop=True), step=1e-1)",
        "audio_sync(mode='frequency', response='wide', speed='fast', gain=-3)",
        "program(r='037F4D00', g=[1, 0x40ff], log=True)",
        "repeat(sequence(fade(teal, amber, 2), heartbeat(bpm=70, times=2), rainbow(3, 1), breathe(times=1)), 4)",
    ),
    "board": (parse_board, *(file.read_text() for file in (ROOT / "examples").glob("*.toml"))),
    "assembly": (
        assembly,
        ".g\ntop: set_pwm 0xff\nwait 200 ms\nramp -128, 3*32\nbranch 2, top | 0x20 ; c\ntrigger send r ext wait b\n"
        "end int reset\nstart\nword 1\n.log",
    ),
    "patterns": (
        patterns,
        "[LEDPatternNJoyRX44]\nPatternA=10;3;0;4000207f;c000;\n# c\n[LEDPatternMonoRX34]\nPatternB=1;0;5;100;200;15\n"
        "[LEDPatternHybris]\nPatternC=0x9;1;0;500;0;ff00ff\n[LEDPatternNJoyRM696]\nD=1;1;1;40ff\n[LED]\nCombinationRules=x",
        "[LED]\nLEDPatterns=A;B\nLEDPatternsDisabled=D\n[LEDGenericSoftware]\nMonochromic=1\nA=1;6;0;9;0;255;400;0\n"
        "B=1;7;2;1;2;3;4;5\nC=1;0;0;1;2;3;4;5\nCombinationA=C;A;B\nCombinationB=A;C",
        "0 1000 255 2000 255 0",
    ),
    "theme": (theme, THEME, THEME.replace('"name": "a"', '"parent-name": "theme"').replace("silent", "full")),
    "capture": (
        lambda text: list(parse_capture(text.split("\n"), "f")),
        "1-2 i2c-1: Start\ni2c-1: Write\ni2c-1: Address write: 32\ni2c-1: ACK\ni2c-1: Data write: 0D\ni2c-1: NACK\n"
        "i2c-1: Start repeat\ni2c-1: Address read: 32\ni2c-1: Data read: AF\ni2c-1: Stop",
        '{"t": 0.0213, "chip": "indicator", "op": "write", "register": 16, "data": [3, 127]}',
    ),
    "protocol": (
        request,
        '{"jsonrpc": "2.0", "id": 1, "method": "play", "params": ["status", "blink(red)", 3, 1.5]}',
        '[{"jsonrpc": "2.0", "id": "a", "method": "start", "params": {"scene": "x", "parameters": {"k": [null]}}}]',
    ),
}


def main(name, seconds="600"):
    parse, *seeds = PARSERS[name]
    finds, runs = set(), 0

    def attempt(data):
        nonlocal runs
        runs, began, find = runs + 1, time.process_time(), None
        try:
            parse(decode_text(data, "f"))
        except InputError:
            pass
        except Exception as error:
            find = f"{type(error).__name__} at {traceback.extract_tb(error.__traceback__)[-1][:2]}"
        find = find or ("slow" if time.process_time() - began > 2 else None)
        if find and find not in finds:
            finds.add(find)
            print(find, data, flush=True)
        if began > float(seconds):
            print(f"{name}: {runs} inputs, {len(finds)} finds", flush=True)
            os._exit(bool(finds))

    corpus = Path(tempfile.mkdtemp(prefix="lumen-fuzz-"))
    for number, seed in enumerate(seeds):
        (corpus / str(number)).write_text(seed)
    atheris.Setup([name, str(corpus), "-verbosity=0", f"-artifact_prefix={corpus}/"], attempt)
    atheris.Fuzz()


main(*sys.argv[1:])
