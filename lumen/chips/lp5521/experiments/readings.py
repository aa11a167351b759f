"""One experiment for each of the LP5521's `READINGS`."""

from dataclasses import replace
from itertools import product

from lumen.bus.transfers import Write
from lumen.chips.experiments import Finding, Lab
from lumen.chips.lp5521 import registers as r
from lumen.chips.lp5521.experiments.trial import Commands, Trial, found
from lumen.chips.lp5521.registers import CHANNELS, Mode
from lumen.chips.programs import isa
from lumen.chips.programs.isa import Branch, End, Peer, SetPwm, Trigger

COUNTED = (Branch(3, 0), End())
PASSES = 4  # of that branch, before the engine goes on

_PATTERN = tuple(0x4001 + slot for slot in range(isa.SLOTS))  # no byte of it is 0
_TRIES = 3  # for each engine and each way, since a load may fail only now and then


async def partial_load(lab: Lab) -> list[Finding]:
    """Fill the memory, reset, and read it. Then write one low and one high byte alone, and read those words."""
    trial, first = await Trial.begin(lab), CHANNELS["r"].memory[0]
    async with trial.port.batch() as batch:
        trial.controls.load(batch, dict.fromkeys(CHANNELS, _PATTERN))
    filled = await trial.port.read_block(first, len(r.MEMORY))
    if filled != b"".join(word.to_bytes(2) for word in _PATTERN) * len(CHANNELS):
        return [Finding("partial_load", "unsettled", "program memory does not read back what was written")]
    await trial.reset()
    await trial.port.write({channel.mode: Mode.LOAD for channel in CHANNELS.values()})
    zero = not any(await trial.port.read_block(first, len(r.MEMORY)))
    async with trial.port.batch() as batch:
        batch.fill(first, bytes.fromhex("11223344"))
        batch.send(Write(first.address + 1, b"\x55"))
        batch.send(Write(first.address + 2, b"\x66"))
    patched = await trial.port.read_block(first, 4) == bytes.fromhex("11556644")
    doubts = ["a reset does not zero program memory"] * (not zero) + ["half a word cannot be patched"] * (
        not patched
    )
    if_yes = "a reset zeroes program memory, and half a word can be patched"
    return [_reading("partial_load", not doubts, if_yes, ", and ".join(doubts))]


async def run_to_load(lab: Lab) -> list[Finding]:
    """Replace a program that runs, and one that has ended. The control passes through direct mode."""
    trial, answer = await Trial.begin(lab), None
    if await _loads(trial, by_way_of_direct=True):
        answer = await _loads(trial, by_way_of_direct=False)
    return [
        _reading(
            "run_to_load",
            answer,
            "an engine takes a program straight from run mode",
            "a load straight from run mode fails",
        )
    ]


async def load_clears_counts(lab: Lab) -> list[Finding]:
    trial = await Trial.begin(lab)
    counts, triggers = await _load_clears_a_count(trial), await _load_clears_a_trigger(trial)
    kept = [
        what for what, cleared in (("loop counts", counts), ("stored triggers", triggers)) if cleared is False
    ]
    return [
        _reading(
            "load_clears_counts",
            False if kept else counts and triggers,
            "loading clears loop counts and stored triggers",
            f"{' and '.join(kept)} outlast a load",
        )
    ]


async def leave_a_count(trial: Trial) -> bool:
    """Stop `COUNTED` half way. False if, as a control, its whole loop did not take the passes that it should."""
    await trial.load({"r": COUNTED})
    if await trial.steps_to_leave("r") != PASSES:
        return False
    await trial.load({"r": COUNTED})
    return [await trial.step("r") for _ in range(PASSES // 2)] == [0] * (PASSES // 2)


async def _load_clears_a_count(trial: Trial) -> bool | None:
    if not await leave_a_count(trial):
        return None
    await trial.load({"r": COUNTED})
    return await trial.steps_to_leave("r") == PASSES


async def _load_clears_a_trigger(trial: Trial) -> bool | None:
    waiting, sending = (Trigger(wait=Peer.G), End()), (Trigger(send=Peer.R), End())
    outcomes = []
    for send, reload in ((False, False), (True, False), (True, True)):  # two controls, and the question
        await trial.load({"r": waiting, "g": sending})
        if send:
            await trial.ends("g")
        if reload:
            await trial.load({"r": waiting})
        outcomes.append(await trial.ends("r"))
    return not outcomes[2] if outcomes[:2] == [False, True] else None


async def _loads(trial: Trial, *, by_way_of_direct: bool) -> bool:
    endings: Commands = Branch(0, 1), End()
    cases = product(range(_TRIES), CHANNELS.items(), endings)
    for number, (_, (output, channel), last) in enumerate(cases):
        await trial.load({output: (SetPwm(2 * number), last)})
        await trial.ends(output)
        word = isa.encode(SetPwm(2 * number + 1)).to_bytes(2)
        async with trial.port.batch() as batch:
            for mode in (Mode.DIRECT, Mode.LOAD)[not by_way_of_direct :]:
                batch.set({channel.mode: mode})
            batch.send(Write(channel.memory[0].address, word))
        taken = await trial.port.read_block(channel.memory[0], 2) == word
        await trial.controls.set_mode(output, Mode.DISABLED)
        if not taken:
            return False
    return True


def _reading(name: str, yes: bool | None, if_yes: str, if_no: str) -> Finding:
    return replace(found(name, yes, if_yes, if_no), keys={name: True} if yes else {})
