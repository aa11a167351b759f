"""What the shell offers on Tab. Whatever goes wrong here, it offers nothing and says nothing."""

from collections.abc import Callable, Iterable
from contextlib import suppress
from typing import Any

import click

from lumen.errors import LumenError

_PATIENCE = 1.0  # seconds for the daemon's answer


def _offering(
    names: Callable[[dict[str, Any]], Iterable[str]],
) -> Callable[[click.Context, Any, str], list[str]]:
    def complete(context: click.Context, _: Any, begun: str) -> list[str]:
        with suppress(LumenError, OSError):
            return [name for name in names(context.params) if name.startswith(begun.lower())]
        return []

    return complete


def _ask(method: str) -> Any:
    from lumen.daemon.protocol.untyped_client import UntypedClient

    with UntypedClient(timeout=_PATIENCE) as client:
        return client.call(method)


@_offering
def lights(given: dict[str, Any]) -> Iterable[str]:
    """Those of `--board` if the command has that option, and else the daemon's."""
    from lumen.board import load_board, parse_board
    from lumen.engine.loading.catalog import Catalog

    types = Catalog().chip_types
    if "board_path" in given:
        board = load_board(given["board_path"], types)
    else:
        board = parse_board(_ask("board")["text"], chip_types=types)
    return [*board.lights, *board.groups]


@_offering
def effects(_: dict[str, Any]) -> Iterable[str]:
    from lumen.effects.names import HEX_BY_NAME
    from lumen.effects.text import EFFECTS

    return [*EFFECTS, *HEX_BY_NAME]


@_offering
def blends(_: dict[str, Any]) -> Iterable[str]:
    from lumen.effects.blends import BLENDS

    return BLENDS


@_offering
def scenes(_: dict[str, Any]) -> Iterable[str]:
    """The daemon's, or else those that are installed. Nobody's folder is loaded on a Tab."""
    with suppress(LumenError):
        return [scene["name"] for scene in _ask("scenes") if scene["kind"] == "scene"]
    from lumen.engine.loading.catalog import Catalog

    return Catalog().scenes


@_offering
def plugins(_: dict[str, Any]) -> Iterable[str]:
    from lumen.engine.loading.catalog import Catalog

    return Catalog().plugins


@_offering
def running(_: dict[str, Any]) -> Iterable[str]:
    return list(_ask("status")["jobs"])


@_offering
def profiles(_: dict[str, Any]) -> Iterable[str]:
    names = _ask("status").get("signals", {}).get("profile.names")
    return [*map(str, names), "auto"] if isinstance(names, list) else []


def light_and_effect(context: click.Context, parameter: click.Parameter, begun: str) -> list[str]:
    """For the two as one argument of many values."""
    place = len(context.params.get(parameter.name or "") or ())
    return (
        []
        if context.params.get("scene") or place > 1
        else (lights, effects)[place](context, parameter, begun)
    )
