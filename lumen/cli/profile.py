"""`lumen profile`. It speaks to the plugin `profiles` as any client can: by status, and by events."""

import os
import time
from typing import Any

import click

from lumen.cli import completion
from lumen.cli.options import echo_json, json_option
from lumen.daemon.protocol.untyped_client import TIMEOUT, UntypedClient
from lumen.errors import InputError, LumenError, printable


@click.command()
@click.argument("name", required=False, shell_complete=completion.profiles)
@json_option
def profile(name: str | None, as_json: bool) -> None:
    """Choose a profile, such as silent or saver. With no NAME, list them, and say which is in force and why.

    The choice holds, also through a restart, until the next. `lumen profile auto` follows the rules again.
    """
    with UntypedClient() as client:
        status = client.call("status")
        _require_plugin(status)
        if name is not None:
            _choose(client, name)
            _require_plugin(status := client.call("status"))
            _require_saved(status)
    signals = status["signals"]
    found = {
        "profile": signals["profile"],
        "reason": signals.get("profile.reason", ""),
        "chosen": signals.get("profile.chosen"),
        "profiles": signals["profile.names"],
    }
    if as_json:
        echo_json(found)
    elif name is not None:
        click.echo(printable(f"{found['profile']}: {found['reason']}"))
    else:
        _list(found)


def _list(found: dict[str, Any]) -> None:
    width = max(map(len, found["profiles"]))
    for name in found["profiles"]:
        click.echo(
            printable(f"* {name:<{width}}  {found['reason']}" if name == found["profile"] else f"  {name}")
        )
    if found["chosen"]:
        click.echo("`lumen profile auto` takes the choice back.", err=True)


def _choose(client: UntypedClient, name: str) -> None:
    """Return when the plugin has answered. The first status shows that the watch has begun, so no answer is missed."""
    request, deadline, asked = {"name": name, "id": os.urandom(8).hex()}, time.monotonic() + TIMEOUT, False
    for topic, data in client.watch("status", "events", timeout=TIMEOUT):
        event = data["name"] if topic == "events" else None
        if event == "profile.answer" and data["data"].get("id") == request["id"]:
            if error := data["data"].get("error"):
                raise InputError(printable(error))
            return
        if time.monotonic() > deadline:
            raise LumenError(f"the plugin profiles has not answered for {TIMEOUT:g} s; see the daemon's log")
        if not asked or event == "lumen.reloaded":  # a reload may have ended the run that was asked
            asked = True
            client.call("emit", name="profile", data=request)
            _require_plugin(client.call("status"))


def _require_plugin(status: dict[str, Any]) -> None:
    job = status["jobs"].get("profiles")
    if job and not job["error"] and {"profile", "profile.names"} <= status.get("signals", {}).keys():
        return
    if problem := status["failures"].get("profiles") or (job and job["error"]):
        raise LumenError(printable(f"the plugin profiles is not running: {problem}"))
    raise LumenError(
        "the plugin profiles is not running; add the line [plugins.profiles] to lumen.toml, and run `lumen reload`"
    )


def _require_saved(status: dict[str, Any]) -> None:
    for origin, problem in status["failures"].items():
        if origin.endswith("state.json"):
            in_force = status["signals"]["profile"]
            raise LumenError(
                printable(f"{in_force} is in force, but will not survive a restart: {origin}: {problem}")
            )
