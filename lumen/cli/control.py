"""The commands that talk to a running daemon. They load neither the engine nor numpy."""

import re
import time
from contextlib import suppress
from pathlib import Path
from typing import Any, get_args

import click

from lumen.cli import completion
from lumen.cli.options import (
    SECONDS,
    TRANSITION,
    Number,
    board_option,
    engine_option,
    layer_options,
    parameters,
)
from lumen.daemon.protocol.untyped_client import UntypedClient
from lumen.daemon.protocol.wire import Topic, given
from lumen.dsp.events import MAX_TAP_AGE
from lumen.errors import InputError, printable, unknown

_keep = click.option("--keep", is_flag=True, help="Start it again when the daemon restarts.")
_wait = click.option(
    "--wait", is_flag=True, help="Return when it has ended. Ctrl-C ends it, unless it is kept."
)


@click.command()
@click.argument("light", shell_complete=completion.lights)
@click.argument("effect", shell_complete=completion.effects)
@click.option("--priority", type=int, default=0, metavar="N", help="The highest shows. Default: 0.")
@click.option("--for", "duration", type=SECONDS, metavar="S", help="End it after so many seconds.")
@click.option("--name", metavar="NAME", help="Call it this, and replace whatever is so called.")
@click.option("--hold", is_flag=True, help="Stay at a finite effect's last colour.")
@layer_options
@engine_option
@click.option(
    "--tolerance", type=Number(0, 100), metavar="POINTS", help="The error that a cheaper engine may add: 2."
)
@_keep
@_wait
def play(light: str, effect: str, wait: bool, **options: Any) -> None:
    """Show an effect, and print the name that stops it."""
    with UntypedClient() as client:
        _follow(
            client,
            client.call(
                "play", light=light, effect=effect, tie=wait and not options["keep"], **given(options)
            ),
            wait,
        )


@click.command()
@click.argument("scene", shell_complete=completion.scenes)
@click.argument("assignments", nargs=-1, metavar="[KEY=VALUE]...")
@_keep
@_wait
def start(scene: str, assignments: tuple[str, ...], keep: bool, wait: bool) -> None:
    """Start a scene, or restart it with other parameters.

    Besides its own, every scene takes priority=N, transition=S, opacity=X and lights.NAME=LIGHT.
    """
    values = parameters(assignments)
    with UntypedClient() as client:
        _follow(
            client,
            client.call("start", scene=scene, parameters=values, keep=keep, tie=wait and not keep),
            wait,
        )


def _follow(client: UntypedClient, started: dict[str, Any], wait: bool) -> None:
    click.echo(started["name"])
    for light, why in started["hidden"].items():
        click.echo(printable(f"hidden on {light}: {why}"), err=True)
    if wait:
        client.call("wait", name=started["name"])


@click.command()
@click.argument("names", nargs=-1, required=True, metavar="NAME...", shell_complete=completion.running)
@click.option(
    "--transition",
    type=TRANSITION,
    metavar="S",
    help="Fade out over so many seconds. Default: a scene's own, and 0 for an effect.",
)
def stop(names: tuple[str, ...], **options: Any) -> None:
    """Stop a scene, an effect or a plugin."""
    with UntypedClient() as client:
        for name in names:
            client.call("stop", name=name, **given(options))


@click.command()
@click.argument("level", required=False)
@click.pass_context
def dim(context: click.Context, level: str | None) -> None:
    """Scale every light's current by LEVEL, as 0.4 or 40%. With none, print the dimmer."""
    share = None
    if level is not None:
        full = 100 if level.endswith("%") else 1
        share = Number(0, full).convert(level.removesuffix("%"), context.command.params[0], context) / full
    with UntypedClient() as client:
        now = client.call("dim", level=share)
    if level is None:
        click.echo(f"{now:g}")


@click.command()
@click.argument("name")
@click.argument("assignments", nargs=-1, metavar="[KEY=VALUE]...")
def emit(name: str, assignments: tuple[str, ...]) -> None:
    """Publish an event to scenes and plugins. Its values are text.

    `tap`, on each beat, or `tempo bpm=N` sets the beat by hand, and `tempo bpm=auto` follows the music again.
    """
    data = parameters(assignments)
    with UntypedClient() as client:
        # Starting this program takes a good part of a beat, nearly all of it on the CPU.
        if name.lower() == "tap" and (ago := time.process_time()) < MAX_TAP_AGE:
            data.setdefault("ago", f"{ago:.3f}")
        if not client.call("emit", name=name, data=data):
            hint = "give bpm=N, or bpm=auto" if name.lower() == "tempo" else "is the plugin notify enabled?"
            click.echo(f"Nothing listens for {printable(name)}; {hint}", err=True)


@click.command(context_settings={"ignore_unknown_options": True})  # so that -5 is a number
@click.argument("name", required=False)
@click.argument("value", required=False)
def signal(name: str | None, value: str | None) -> None:
    """Set a signal that scenes and plugins share, as in `lumen signal screen off`.

    VALUE is a number, true, false, null, or else text. Without it the signal is printed, and with no NAME all are.
    """
    import json

    with UntypedClient() as client:
        if value is not None:
            if not client.call("signal", name=name, value=_scalar(value)) and name != "screen":
                click.echo(f"Nothing listens to {printable(str(name))} just now.", err=True)
            return
        values = client.call("status").get("signals", {})
    if name is not None and name.lower() not in values:
        raise unknown("signal with a value", name, values)
    for key in [name.lower()] if name else values:
        text = values[key] if isinstance(values[key], str) else json.dumps(values[key])
        click.echo(printable(text if name else f"{key:<{max(map(len, values))}}  {text}"))


def _scalar(text: str) -> object:
    import json

    with suppress(ValueError):
        if re.fullmatch(r"true|false|null|-?[0-9]{1,18}(\.[0-9]+)?", text.lower()):
            return json.loads(text.lower())
    return text


@click.command()
@click.argument("topics", nargs=-1, type=click.Choice(get_args(Topic), case_sensitive=False))
def watch(topics: tuple[Topic, ...]) -> None:
    """Print what happens, as a line of JSON each. Default: status and events."""
    import json

    with UntypedClient() as client, suppress(KeyboardInterrupt):
        for topic, data in client.watch(*topics):
            click.echo(json.dumps({"topic": topic, "data": data}))


@click.command()
def reload() -> None:
    """Read the board, config, scenes and plugins again. What is bad leaves the old in use."""
    with UntypedClient() as client:
        files, status = client.call("reload"), client.call("status")
    faults = [f"{origin} did not load: {why}" for origin, why in files.items()]
    for name, job in status["jobs"].items():
        if job["kind"] == "plugin" and (why := status["failures"].get(name) or job["error"]):
            faults.append(f"the plugin {name}{' fails:' * (name not in status['failures'])} {why}")
    if faults:
        raise InputError("\n".join(map(printable, faults)))


@click.command()
@click.option("--direct", is_flag=True, help="With no daemon running, reset the chips themselves.")
@board_option
@click.option(
    "--config", type=click.Path(path_type=Path), metavar="DIR", help="With --direct: the config folder."
)
@click.option("--system", is_flag=True, help="With --direct: the system service's config.")
def off(direct: bool, board_path: Path | None, config: Path | None, system: bool) -> None:
    """Stop every scene and effect at once. Plugins run on."""
    if direct:
        from lumen.daemon.storage.options import Options, chosen_folder
        from lumen.daemon.system.darken import darken

        return darken(Options(config=chosen_folder(config, system=system), board=board_path, system=system))
    if board_path or config or system:
        raise InputError("--board, --config and --system go with --direct")
    with UntypedClient() as client:
        client.call("off")
    return None


@click.group()
def sim() -> None:
    """Set the world of a simulated board."""


@sim.command("lux")
@click.argument("lux", type=Number(0, 200_000))
def sim_lux(lux: float) -> None:
    """Set the ambient light."""
    with UntypedClient() as client:
        client.call("sim", lux=lux)


@sim.command("temperature", context_settings={"ignore_unknown_options": True})  # so that -5 is a number
@click.argument("celsius", type=Number(-55, 150))
def sim_temperature(celsius: float) -> None:
    """Set the temperature, in °C."""
    with UntypedClient() as client:
        client.call("sim", temperature=celsius)


@sim.command("press")
@click.argument("button")
@click.option(
    "--for", "duration", type=Number(0, 60, min_open=True), default=0.1, metavar="S", help="Default: 0.1."
)
@click.option("--times", type=click.IntRange(1, 100), default=1, metavar="N", help="2 is a double press.")
def sim_press(button: str, duration: float, times: int) -> None:
    """Press a button and let go."""
    with UntypedClient() as client:
        for _ in range(times):
            client.call("sim", press=button, duration=duration)
