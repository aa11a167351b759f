"""`lumen selftest`: the LP55281's LED test."""

from contextlib import nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, Literal, TypeAlias

import click

from lumen.cli.options import board_option, echo_json, json_option, read_board
from lumen.errors import HardwareError, InputError, LumenError, quoted, unknown

if TYPE_CHECKING:
    from lumen.board import Board, Hardware
    from lumen.chips.lp55281.ledtest import Reading

_Results: TypeAlias = dict[str, "list[Reading] | HardwareError"]  # by chip

_KINDS: dict[str, Literal["open", "shorted"]] = {"open": "open", "short": "shorted", "shorted": "shorted"}


@click.command()
@board_option
@click.option("--simulate", is_flag=True, help="Simulate the board's chips.")
@click.option(
    "--fault",
    "faults",
    multiple=True,
    metavar="WHERE=KIND",
    help="Break a simulated chip: ring1.g1=open, fun=shorted, halo.boost=open.",
)
@json_option
def selftest(board_path: Path | None, simulate: bool, faults: tuple[str, ...], as_json: bool) -> None:
    """Find open and shorted LEDs, and measure the boost (LP55281)."""
    import anyio

    from lumen.board import Board, Hardware
    from lumen.board.lock import lock_chips
    from lumen.engine.loop.virtual import run_virtual

    chips = {name: chip for name, chip in read_board(board_path).chips.items() if chip.TYPE == "lp55281"}
    if not chips:
        raise InputError("the board has no LP55281, the only chip with an LED test; try `lumen probe`")
    board = Board(chips)
    with nullcontext() if simulate else lock_chips(board), Hardware(board, simulate=simulate) as hardware:
        for fault in faults:
            _inject(hardware, fault)
        results = run_virtual(lambda: _test(hardware)) if hardware.simulated else anyio.run(_test, hardware)
        _report(hardware, results, as_json)
    if problems := _problems(board, results):
        raise LumenError(f"the self-test failed: {'; '.join(problems)}")


async def _test(hardware: "Hardware") -> _Results:
    from lumen.chips.lp55281.driver import LP55281Driver
    from lumen.chips.lp55281.ledtest import run_led_test

    results: _Results = {}
    for name, driver in hardware.drivers.items():
        assert isinstance(driver, LP55281Driver)
        try:
            results[name] = await run_led_test(driver)
        except HardwareError as error:
            results[name] = error
    return results


def _inject(hardware: "Hardware", fault: str) -> None:
    from lumen.chips.lp55281.simulator import LP55281Simulator

    place, _, kind = (part.strip() for part in fault.lower().partition("="))
    targets: dict[str, tuple[str, tuple[str, ...]]]
    targets = {f"{name}.boost": (name, ("boost",)) for name in hardware.board.chips}
    for light in hardware.board.lights.values():
        targets[light.name] = light.chip, light.outputs
        targets |= {f"{light.name}.{output}": (light.chip, (output,)) for output in light.outputs}
    if place not in targets:
        raise unknown("LP55281 light or output", place, targets)
    if kind not in _KINDS:
        raise InputError(f"--fault {quoted(fault)}: write {place}=open or {place}=shorted")
    chip, outputs = targets[place]
    simulator = hardware.bench.simulators.get(chip)
    if not isinstance(simulator, LP55281Simulator):
        raise InputError(f"--fault {quoted(fault)}: {chip} is a real chip; add --simulate")
    if outputs == ("boost",) and not simulator.chip.boost:
        raise InputError(f"--fault {quoted(fault)}: {chip} has boost = false, and so no boost to break")
    simulator.faults |= dict.fromkeys(outputs, _KINDS[kind])


def _label(chip: str, reading: "Reading") -> str:
    return f"{reading.light or chip}.{reading.output}"


def _problems(board: "Board", results: _Results) -> list[str]:
    problems = []
    for name, result in results.items():
        if isinstance(result, HardwareError):
            problems.append(f"{board.chips[name]}: {result}")
        else:
            problems += [f"{_label(name, item)} is {item.verdict}" for item in result if item.faulty]
    return problems


def _report(hardware: "Hardware", results: _Results, as_json: bool) -> None:
    if as_json:
        chips = {
            name: {
                "simulated": name in hardware.bench.simulators,
                "error": str(result) if isinstance(result, HardwareError) else None,
                "readings": [] if isinstance(result, HardwareError) else [item._asdict() for item in result],
            }
            for name, result in results.items()
        }
        echo_json({"ok": not _problems(hardware.board, results), "chips": chips})
        return
    for name, result in results.items():
        click.echo(f"{hardware.board.chips[name]}{', simulated' * (name in hardware.bench.simulators)}")
        if isinstance(result, HardwareError):
            click.echo("  not tested")
            continue
        width = max(len(_label(name, reading)) for reading in result)
        for reading in result:
            volts = "-" if reading.volts is None else f"{reading.volts:.2f} V"
            advice = f": {reading.advice}" if reading.advice else ""
            click.echo(f"  {_label(name, reading):{width}}  {volts:>6}  {reading.verdict}{advice}")
