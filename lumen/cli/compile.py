"""`lumen compile`."""

from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from lumen.cli import completion
from lumen.cli.options import (
    board_option,
    echo_json,
    engine_option,
    json_option,
    read_board,
    scenes_option,
    tolerance_option,
)
from lumen.errors import InputError

if TYPE_CHECKING:
    from lumen.chips import Chip, LightPlan

_FIGURES = {"words": "words used", "commands": "commands used", "supply_ma": "supply, mA"}


@click.command("compile")
@click.argument("light", shell_complete=completion.lights)
@click.argument("effect", shell_complete=completion.effects)
@board_option
@json_option
@engine_option
@tolerance_option
@scenes_option
@click.option(
    "--format",
    "export_as",
    type=click.Choice(["hex", "c", "i2cset"], case_sensitive=False),
    help="Print it for use without lumen: as lp55xx firmware, a C array or a shell script.",
)
def compile_effect(
    light: str,
    effect: str,
    board_path: Path | None,
    as_json: bool,
    engine: Any,
    tolerance: float,
    folders: tuple[Path, ...],
    export_as: Any,
) -> None:
    """Show how a light would play an effect, and how well."""
    from lumen.board.planning import plan_effect
    from lumen.effects import parse_effect
    from lumen.engine.loading.catalog import Catalog

    catalog = Catalog(folders)
    board = read_board(board_path, catalog.chip_types)
    parsed = parse_effect(effect, catalog.effects)
    plans = plan_effect(board, light, parsed, tolerance=tolerance, engine=engine)
    if export_as:
        from lumen.chips.export import export

        if len(plans) > 1:
            raise InputError(f"{light} is on {len(plans)} chips; export its lights one at a time")
        ((chip, plan),) = plans.items()
        click.echo(export(board.chips[chip], plan, export_as, light.lower()), nl=False)
        return
    reports = [
        _report(member.name, board.chips[member.chip], plans[member.chip].lights[member.name])
        for member in board.members(light)
    ]
    if as_json:
        # A group is as good as its worst light.
        worst = max(reports, key=lambda report: (not report["native"], report["error"]))
        echo_json(
            {**worst, "light": light.lower(), "effect": parsed.text}
            | ({"lights": reports} if reports[1:] else {})
        )
    else:
        click.echo("\n\n".join("\n".join(_lines(report)) for report in reports))


def _report(light: str, chip: "Chip", plan: "LightPlan") -> dict[str, Any]:
    return {
        "light": light,
        "chip": chip.name,
        "type": chip.TYPE,
        "engine": plan.engine,
        "native": plan.native,
        "error": round(plan.error, 4),
        "period_error": round(plan.period_error, 4),
        "duration": plan.duration,
        **plan.figures,
        "why_not": dict(plan.refusals),
        "notes": list(plan.notes),
        "listing": list(plan.listing),
    }


def _lines(report: dict[str, Any]) -> Iterator[str]:
    host = "the chip runs it alone" if report["native"] else "needs the host"
    rows = [
        ("engine", f"{report['engine']} ({host})"),
        ("error", f"{report['error']:.2f} points"),
        ("period error", f"{report['period_error']:.2f} %"),
        *((label, f"{report[key]:.3g}") for key, label in _FIGURES.items() if key in report),
        *((f"not {engine}", reason) for engine, reason in report["why_not"].items()),
        *(("note", note) for note in report["notes"]),
    ]
    yield f"{report['light']} on {report['chip']} ({report['type'].upper()})"
    yield from (f"  {label:<15} {value}" for label, value in rows)
    if report["listing"]:
        yield from ("", *(f"  {line}".rstrip() for line in report["listing"]))
