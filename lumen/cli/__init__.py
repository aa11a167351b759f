"""The `lumen` command. Each subcommand's module is imported only when it is called."""

import atexit
import gc
import os
import sys
from importlib import import_module
from typing import Any

import click

from lumen.errors import InputError, LumenError, suggestion

_MODULES = {
    "demo": "demo",
    "compile": "compile",
    "render": "render",
    "audio": "analyze devices",
    "board": "board check probe regs",
    "bringup": "bringup",
    "selftest": "selftest",
    "decode": "decode",
    "programs": "asm disasm lint",
    "patterns": "import",
    "run": "run",
    "control": "play start stop dim emit signal watch reload off sim",
    "status": "status",
    "profile": "profile",
    "service": "service",
    "bridge": "bridge",
    "authoring": "scenes new",
    "web": "web",
}
_COMMANDS = {command: module for module, commands in _MODULES.items() for command in commands.split()}


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return sorted(_COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in _COMMANDS:
            if ctx.resilient_parsing:
                return None
            ctx.fail(f"no command called {cmd_name!r}; {suggestion(cmd_name, sorted(_COMMANDS))}")
        found = vars(import_module(f"lumen.cli.{_COMMANDS[cmd_name]}")).values()
        return next(item for item in found if isinstance(item, click.Command) and item.name == cmd_name)

    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except (LumenError, OSError, ExceptionGroup) as error:
            causes = _causes(error)
            if not all(isinstance(cause, LumenError | OSError) for cause in causes):
                raise
            if isinstance(causes[0], BrokenPipeError):
                raise causes[0] from None  # click leaves quietly
            for cause in causes:
                click.echo(f"lumen: {cause}", err=True)
            sys.exit(2 if isinstance(causes[0], InputError) else 1)


def _causes(error: Exception) -> list[Exception]:
    if isinstance(error, ExceptionGroup):
        return [cause for inner in error.exceptions for cause in _causes(inner)]
    return [error]


@click.group("lumen", cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(package_name="lumen-lighting", prog_name="lumen")
def main() -> None:
    """Light for Linux handhelds. Start with `lumen demo`."""
    # Lumen's products are too small for BLAS threads to help, and idle ones cost memory and spin.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    atexit.register(gc.freeze)  # the last collection would be a tenth of the time of `lumen play`
