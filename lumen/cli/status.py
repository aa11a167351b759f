"""`lumen status`."""

import re
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

import click

from lumen.cli.options import echo_json, json_option
from lumen.errors import printable

if TYPE_CHECKING:
    from lumen.engine.status import ClaimStatus, LightStatus, Status


@click.command()
@json_option
def status(as_json: bool) -> None:
    """Show what is playing, what is hidden and why, and the hardware's health."""
    from lumen.daemon.blocking import Client

    with Client() as client:
        if as_json:
            return echo_json(client.call("status"))
        found = client.status()
    for line in (*_heading(found), *_lights(found), *_health(found)):
        click.echo(printable(line).rstrip())
    return None


def _heading(status: "Status") -> Iterator[str]:
    board = "the built-in handheld" if status.board is None else status.board
    facts = [board, "simulated" * status.simulated, f"dimmer {status.dimmer:g}", "asleep" * status.asleep]
    facts += [f"{name} {status.signals[name]}" for name in ("screen", "profile") if name in status.signals]
    yield ", ".join(filter(None, facts))


def _lights(status: "Status") -> Iterator[str]:
    width = max(map(len, status.lights), default=0)
    yield from ("", "lights")
    for name, light in status.lights.items():
        if not light.claims:
            yield f"  {name:<{width}}  {'; '.join(light.notes) or 'off'}"  # a flash may be lit with no claim
        for index, (line, notes) in enumerate(_claims(light)):
            yield f"  {'' if index else name:<{width}}  {line}"
            yield from (f"{'':<{width + 16}}{note}" for note in notes)


def _claims(light: "LightStatus") -> Iterator[tuple[str, Sequence[str]]]:
    """A line for each claim, with its notes. The top layer has what is true of the whole mix."""
    layers = [claim for claim in light.claims if not claim.hidden]
    mixed = len(layers) > 1 or any(_mixing(claim) or 0 < claim.share < 1 for claim in layers)
    for claim in light.claims:
        facts = [claim.owner, f"priority {claim.priority}", *_mixing(claim)]
        facts += [f"share {claim.share:.0%}"] if mixed and not claim.hidden else []
        notes: Sequence[str]
        if claim.hidden:
            state, notes = "hidden", [claim.hidden]
        elif claim is layers[0]:
            state, notes = light.engine or "planning", light.notes
            facts += [f"at {light.gain:.0%}"] if light.gain < 1 else []
        else:
            state, notes = "mixed in", []
        effect = re.sub(r"\d+\.\d{7,}", lambda number: f"{float(number[0]):.4g}", claim.effect)
        yield f"{state:<10}  {effect}  ({', '.join(facts)})", notes


def _mixing(claim: "ClaimStatus") -> list[str]:
    """How it differs from a plain, opaque claim."""
    words = {
        f"opacity {claim.opacity:g}": claim.opacity < 1,
        claim.blend: claim.blend != "over",
        "fading out": claim.leaving,
    }
    return [word for word, applies in words.items() if applies]


def _health(status: "Status") -> Iterator[str]:
    chips = {
        name: f"{chip.type.upper()} on {chip.bus}: {chip.health}"
        + f" (restored {chip.recoveries}×)" * bool(chip.recoveries)
        for name, chip in status.chips.items()
    }
    jobs = {
        name: f"{job.kind}{f', failed: {job.error}' * bool(job.error)}" for name, job in status.jobs.items()
    }
    sections = {"running": jobs, "chips": chips, "inputs": status.inputs, "failures": status.failures}
    for title, rows in sections.items():
        width = min(max(map(len, rows), default=0), 24)
        yield from ("", title) if rows else ()
        for name, text in rows.items():
            yield from f"  {name:<{width}}  {text}".split("\n")
