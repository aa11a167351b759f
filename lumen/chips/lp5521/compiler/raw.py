"""A program that was given as words runs as it is, wherever that is possible."""

from dataclasses import replace

from lumen.chips import LightPlan, Wish
from lumen.chips.caches import cached
from lumen.chips.lp5521.compiler.programs import listing
from lumen.chips.lp5521.content import Book, Page, Performance, overrun
from lumen.chips.lp5521.currents import STEP_MA, ceiling
from lumen.chips.lp5521.lint import lint
from lumen.chips.programs import isa
from lumen.chips.programs.isa import Peer, Trigger
from lumen.chips.programs.playback import program_timeline
from lumen.effects import Program

_ENGINES = (Peer.R, Peer.G, Peer.B)
_FEWEST_CODES = 10  # steps of current; dimmed below that they are too coarse, and the program is fitted anew


def as_given(wish: Wish, program: Program, alone: bool) -> LightPlan | None:
    """None if it has to be compiled from its light. The logarithmic curve is for a light that is `alone`."""
    outputs, timeline = wish.light.outputs, program_timeline(program)
    written = [(engine, words) for engine, words in zip(_ENGINES, program.channels, strict=True) if words]
    given = list(zip(_ENGINES, program.channels, strict=True)) if len(outputs) == 3 else written
    codes = wish.full_ma / STEP_MA
    current = min(round(codes), ceiling(wish.most_ma))
    if len(given) != len(outputs) or (program.log and not alone):
        return None
    if min(wish.gain, wish.ceiling) < 1 and (codes < _FEWEST_CODES or current < codes - 1):
        return None
    places = {engine: Peer[output.upper()] for (engine, _), output in zip(given, outputs, strict=True)}
    duration = timeline.span if timeline.intro and not timeline.loop else None
    page = Page(tuple(_rewired(words, places) for _, words in given), busy=duration or 0.0)
    book = Book((page,), log=program.log)
    currents = (current,) * len(outputs)
    return LightPlan(
        "program",
        duration=duration,
        overrun=overrun(duration) if duration else 0.0,
        content=Performance(book, currents),
        motion=book,
        notes=_findings(program),
        listing=listing(wish.light, book, currents),
        figures={"words": max(len(words) for _, words in given)},
    )


@cached(32)
def _findings(program: Program) -> tuple[str, ...]:
    """Linting runs the program, and each step of the dimmer asks again."""
    return tuple(lint(program))


def _rewired(words: isa.Words, places: dict[Peer, Peer]) -> isa.Words:
    """The words, with their triggers for the engines that the light's outputs really have."""

    def moved(peers: Peer) -> Peer:
        return Peer(sum(places.get(peer, peer) for peer in peers)) if len(places) == 3 else peers

    return tuple(
        isa.encode(
            replace(each, send=moved(each.send), wait=moved(each.wait)) if isinstance(each, Trigger) else each
        )
        for each in map(isa.decode, words)
    )
