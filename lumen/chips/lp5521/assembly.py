"""Programs as text. Disassembling and assembling again gives the same words, whatever they are.

.r                      ; the engine that the lines below are for
top: set_pwm 0
     ramp +128, 3       ; 128 steps up, of 3 ticks each
     wait 13*32         ; prescaled ticks; or a time, such as 200ms
     branch 2, top
     end int
"""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import chain

from lumen.chips.programs import isa
from lumen.chips.programs.isa import Branch, End, GoToStart, Peer, Ramp, SetPwm, Trigger, Undefined, Words
from lumen.effects import Program
from lumen.errors import InputError, printable, quoted, suggestion

_FORMS = {
    "ramp": "ramp +128, 3 (steps, and ticks for each) or ramp -128, 200ms",
    "wait": "wait 40 (ticks), wait 13*32 or wait 200ms",
    "set_pwm": "set_pwm 255",
    "start": "start",
    "branch": "branch 2, LABEL (jumps, or 0 for ever, and where to)",
    "end": "end, end int, end reset or end int reset",
    "trigger": "trigger send g b wait g b",
    "word": "word 0x8000",
}
_LINE = re.compile(r"(?:(\w+)\s*:)?\s*([^\s,|]*)([^|]*)(?:\|(.*))?")
_TIME = re.compile(r"(\d{1,9}(?:\.\d{0,9})?|\.\d{1,9})(ms|s)")
_MAX_LINE = 1000
_MAX_FAULTS = 20


def disassemble_word(word: int) -> str:
    command = isa.decode(word)
    spare = (
        f" | {command.spare:#06x}" if isinstance(command, Branch | End | Trigger) and command.spare else ""
    )
    match command:
        case Ramp(step_time, prescale, down, steps):
            step = f"{step_time}*{isa.PRESCALER}" if prescale else f"{step_time}"
            return f"ramp {command.change:+}, {step}" if steps > 1 else f"wait {step}{' | 0x0080' * down}"
        case SetPwm(value):
            return f"set_pwm {value}"
        case GoToStart():
            return "start"
        case Branch(count, target):
            return f"branch {count}, {target}{spare}"
        case End(interrupt, reset):
            return f"end{' int' * interrupt}{' reset' * reset}{spare}"
        case Trigger(send, wait):
            return f"trigger{_peers_text('send', send)}{_peers_text('wait', wait)}{spare}"
        case Undefined():
            return f"word {word:#06x}"


def disassemble(programs: Mapping[str, Words]) -> Iterator[str]:
    """The lines of a listing of these engines' words, with each one's slot, hex and time as a comment."""
    for output, words in programs.items():
        if words:
            yield f".{output}"
        for slot, word in enumerate(words):
            command = isa.decode(word)
            ms = f"{1000 * isa.ticks_of(command) / isa.TICKS:9.1f} ms" if isinstance(command, Ramp) else ""
            yield f"    {disassemble_word(word):<27} ; {slot:2}  {word:04X} {ms}".rstrip()


def assemble(text: str, source: str = "program") -> Program:
    """The program in `text`. An `InputError` gives every faulty line, by its number in `source`."""
    lines: dict[str, list[tuple[int, str, str, str | None]]] = {"r": [], "g": [], "b": []}
    labels: dict[str, dict[str, int]] = {output: {} for output in lines}
    faults: list[tuple[int, str]] = []
    output, log = "r", False
    for number, line in enumerate(text.lower().split("\n"), 1):
        parts = _LINE.fullmatch(re.split("[;#]|//", line[:_MAX_LINE], maxsplit=1)[0].strip())
        assert parts
        label, name, operands, spare = parts.groups()
        if label in labels[output]:
            faults.append((number, f"the label {quoted(label)} is there already"))
        elif label:
            labels[output][label] = len(lines[output])
        if name in (".r", ".g", ".b", ".log") and not operands:
            output, log = (output, True) if name == ".log" else (name[1], log)
        elif name or operands or spare is not None:
            lines[output].append((number, name, operands, spare))
            if len(lines[output]) == isa.SLOTS + 1:
                faults.append((number, f"the {output} engine is full: it holds {isa.SLOTS} words"))
    words: dict[str, list[int]] = {output: [] for output in lines}
    for output, commands in lines.items():
        for number, name, operands, spare in commands[: isa.SLOTS]:
            try:
                words[output].append(_word(name, operands, spare, labels[output]))
            except ValueError as error:
                faults.append((number, str(error)))
    if faults:
        raise InputError(
            "\n".join(f"{printable(source)}:{n}: {fault}" for n, fault in sorted(faults)[:_MAX_FAULTS])
        )
    if not any(chain(lines["r"], lines["g"], lines["b"])):
        raise InputError(f"{printable(source)}: has no commands; try set_pwm 255")
    return Program(tuple(words["r"]), tuple(words["g"]), tuple(words["b"]), log)


def _word(name: str, operands: str, spare: str | None, labels: Mapping[str, int]) -> int:
    if name not in _FORMS:
        raise ValueError(
            f"no command called {quoted(name)}; {suggestion(name, [*_FORMS, '.r', '.g', '.b', '.log'])}"
        )
    if comma := re.search(r"\b\d+,\d+ ?m?s\b", operands if name == "wait" else operands.partition(",")[2]):
        raise ValueError(f"{comma[0]} has a decimal comma; write {comma[0].replace(',', '.')}")
    tight = re.sub(r" ?\* ?|(?<=\d) (?=m?s\b)", lambda gap: gap[0].strip(), " ".join(operands.split()))
    command = _command(name, tight.replace(",", " ").split(), labels)
    word = isa.encode(command)
    unused = 0x80 if name == "wait" else isa.SPARE_BITS.get(type(command), 0)
    if (bits := 0 if spare is None else _number(spare.strip())) & ~unused:
        raise ValueError(f"the bits that {name} does not use are {unused:#06x}, and {bits:#06x} has others")
    return word | bits


def _command(name: str, operands: list[str], labels: Mapping[str, int]) -> isa.Command:
    match [name, *operands]:
        case ["ramp", change, time]:
            if not 2 <= abs(steps := _number(change)) <= isa.MAX_STEPS:
                raise ValueError(f"a ramp takes 2 to {isa.MAX_STEPS} steps, up or down, not {steps}")
            return replace(_timed(time, abs(steps)), down=steps < 0, steps=abs(steps))
        case ["wait", time]:
            return _timed(time, 1)
        case ["set_pwm", value]:
            return SetPwm(_number(value))
        case ["start"]:
            return GoToStart()
        case ["branch", count, target]:
            if target not in labels and not target[0].isdigit():
                raise ValueError(f"no label called {quoted(target)}; {suggestion(target, labels)}")
            return Branch(_number(count), labels[target] if target in labels else _number(target))
        case ["end", *flags] if set(flags) <= {"int", "reset"}:
            return End("int" in flags, "reset" in flags)
        case ["trigger", *words] if words[:1] in ([], ["send"], ["wait"]):
            return _trigger(words)
        case ["word", word]:
            return Undefined(_number(word))
    raise ValueError(f"write it as {_FORMS[name]}")


def _timed(text: str, steps: int) -> Ramp:
    """A wait of one step: so many ticks, or else the nearest there is to a share of a time."""
    if not (time := _TIME.fullmatch(text)):
        count = text.removesuffix(f"*{isa.PRESCALER}")
        return Ramp(_number(count), prescale=count != text)
    ticks = float(time[1]) * isa.TICKS / (1000 if time[2] == "ms" else 1) / steps
    if not 0.5 <= ticks <= isa.STEP_TICKS[-1] + isa.PRESCALER:
        least, most = (1000 * steps * isa.STEP_TICKS[end] / isa.TICKS for end in (0, -1))
        raise ValueError(f"this command can take {least:.1f} to {most:.0f} ms, not {text}")
    return Ramp.of(min(isa.STEP_TICKS, key=lambda each: abs(each - ticks)))


def _trigger(words: Sequence[str]) -> Trigger:
    peers, role = {"send": isa.NOBODY, "wait": isa.NOBODY}, ""
    for word in words:
        if word in peers:
            role = word
        elif word.upper() in Peer.__members__:
            peers[role] |= Peer[word.upper()]
        else:
            raise ValueError(f"a trigger goes to or comes from r, g, b or ext, not {quoted(word)}")
    return Trigger(peers["send"], peers["wait"])


def _number(text: str) -> int:
    if not re.fullmatch(r"[+-]?(0x[0-9a-f]{1,8}|[0-9]{1,9})", text):
        raise ValueError(f"{quoted(text)} is not a whole number")
    return int(text, 16 if "x" in text else 10)


def _peers_text(role: str, peers: Peer) -> str:
    return f" {role} {' '.join(str(peer.name).lower() for peer in peers)}" if peers else ""
