"""What the effect editor shows of one light: the plan, both curves, and the effect as code.

Runs in a worker process, which can be ended if an effect takes too long, and never holds up the page's streams.
"""

import re
import time
from functools import lru_cache, partial
from pathlib import Path
from typing import Any, Literal

import anyio
import numpy as np

from lumen.board import Board, Hardware, parse_board
from lumen.board.layout import places_of
from lumen.board.planning import plan_effect
from lumen.chips import Plan, Wiring, Wish
from lumen.chips.export import export
from lumen.chips.measure import encode, levels_at
from lumen.effects import Effect, Timeline, parse_effect
from lumen.effects.effect import choice
from lumen.effects.musical import Musical
from lumen.effects.passages import USUAL_TEMPO
from lumen.effects.spread import share_at
from lumen.engine.core import open_engine
from lumen.engine.loading.catalog import Catalog
from lumen.engine.loop.virtual import run_virtual
from lumen.engine.output.recorder import Array, Recorder
from lumen.errors import InputError, LumenError, quoted
from lumen.preview.render import LAG
from lumen.preview.web.draft import Draft, as_python

POINTS = 900
LONGEST = 900.0  # seconds of an effect that are drawn
PATIENCE = 1.5  # seconds of CPU for a simulation, after which less of the effect is drawn
_PIECES = 30
_SAMPLES = 7  # averaged into each point, so that a gap of microseconds does not look like one of milliseconds
_WITHOUT_A_SPAN = 4.0  # seconds drawn of a steady colour, and of an effect that follows the music
_WORD_AND_REST = re.compile(r"(#?\w{1,40}|.)(.*)")
_CONTEXT = 40  # characters shown on either side of a mistake


def mistake_in(folders: tuple[Path, ...], text: str) -> dict[str, str] | None:
    """What is wrong with an effect's text. If that has a place: the word `at` it, and what is `before` and `after`."""
    try:
        parse_effect(text, _catalog(folders).effects)
    except InputError as error:
        opening = re.escape(f"effect {quoted(text.strip())}")
        if not (found := re.fullmatch(rf"{opening}, (?:line (\d+), )?column (\d+): (.*)", str(error), re.S)):
            return {"message": str(error)}
        if found[1] is None and "\n" in text.strip():
            return {"message": found[3]}
        line, column = text.strip().split("\n")[int(found[1] or 1) - 1], int(found[2]) - 1
        at, after = _WORD_AND_REST.findall(line[column:] or " ")[0]
        return {"message": found[3], "before": line[:column][-_CONTEXT:], "at": at, "after": after[:_CONTEXT]}
    return None


def preview(board_text: str, folders: tuple[Path, ...], draft: Draft) -> dict[str, Any]:
    """How the draft's light, or one of its group, shows it. Curves are rows of levels from 0 to 255."""
    catalog, board = _catalog(folders), _board(board_text, folders)
    effect = parse_effect(draft.effect, catalog.effects)
    plans = plan_effect(board, draft.light, effect, engine=draft.engine)
    members = board.members(draft.light)
    names = [member.name for member in members]
    index = names.index(choice("member", draft.member, names)) if draft.member else 0
    light = members[index]
    plan = plans[light.chip].lights[light.name]
    share = share_at(effect, places_of(members)[index])
    asked = None if isinstance(share, Musical) else Wish.of(light, share).timeline
    window = _window(asked)
    simulated = partial(_simulated, board, catalog, draft, effect, light)
    if len(ma := run_virtual(partial(simulated, window))) < POINTS:
        window *= len(ma) / POINTS / 4  # so busy an effect needs a closer look
        ma = run_virtual(partial(simulated, window))
    times, width = (np.arange(len(ma)) + 0.5) * window / POINTS, len(light.outputs)
    return {
        "light": light.name,
        "engine": plan.engine,
        "native": plan.native,
        "error": plan.error,
        "period_error": plan.period_error,
        "figures": dict(plan.figures),
        "why_not": dict(plan.refusals),
        "notes": plan.notes,
        "listing": plan.listing,
        "seconds": window * len(times) / POINTS,
        "cut": bool(asked and asked.span > window * len(times) / POINTS),
        "asked": _rows(levels_at(asked, times)[:, :width]) if asked else None,
        "shown": _rows(encode(ma / light.max_ma)),
        "code": {
            "python": {"text": as_python(effect, draft)},
            **{form: _exported(board, plans, draft.light, form) for form in ("hex", "c")},
        },
    }


@lru_cache(maxsize=1)
def _catalog(folders: tuple[Path, ...]) -> Catalog:
    return Catalog(folders)


@lru_cache(maxsize=1)
def _board(text: str, folders: tuple[Path, ...]) -> Board:
    return parse_board(text, chip_types=_catalog(folders).chip_types)


def _window(asked: Timeline | None) -> float:
    """Two laps of a loop, or all of a finite effect and a moment more."""
    if asked is None or not asked.span:
        return _WITHOUT_A_SPAN
    return min(max(asked.span + (asked.period or asked.span / 10), 0.2), LONGEST)


async def _simulated(
    board: Board, catalog: Catalog, draft: Draft, effect: Effect, light: Wiring, window: float
) -> Array:
    """The mA of one of the draft's lights at each point, from the real engine and drivers on simulators."""
    members = board.members(draft.light)
    chips = {member.chip: board.chips[member.chip] for member in members}
    group = {name: names for name, names in board.groups.items() if name == draft.light.lower()}
    deadline, pieces = time.process_time() + PATIENCE, []
    with Hardware(Board(chips, group), simulate=True, strict=False) as hardware:
        async with open_engine(hardware, catalog=catalog) as engine:
            with Recorder(hardware, _SAMPLES * POINTS / window).attached() as recorder:
                engine.audio.metronome.set(USUAL_TEMPO)
                job = engine.play(draft.light, effect, engine=draft.engine, hold=True)
                for until in np.linspace(0, window, _PIECES + 1)[1:].tolist():
                    await anyio.sleep_until(until + LAG)
                    if job.problem:
                        raise LumenError(job.problem)
                    pieces.append(recorder.take(until)[1])
                    if time.process_time() > deadline:
                        break
    columns = [recorder.columns.index(f"{light.name}.{output}") for output in light.outputs]
    means: Array = np.concatenate(pieces)[:, columns].reshape(-1, _SAMPLES, len(columns)).mean(axis=1)
    return means


def _rows(levels: Array) -> list[list[float]]:
    rows: list[list[float]] = np.round(255 * levels.clip(0, 1).T, 1).tolist()
    return rows


def _exported(board: Board, plans: dict[str, Plan], light: str, form: Literal["hex", "c"]) -> dict[str, str]:
    (chip, plan), *others = plans.items()
    if others:
        return {"refusal": f"{light} is on {len(plans)} chips; export its lights one at a time"}
    if not all(shown.native for shown in plan.lights.values()):
        return {"refusal": "it needs the host; simplify it, or force an engine of the chip's own"}
    try:
        return {"text": export(board.chips[chip], plan, form, light.lower())}
    except InputError as error:
        return {"refusal": str(error)}
