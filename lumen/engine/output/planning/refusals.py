"""What follows when a compiler refuses: a forced engine gives way, or one claim takes the blame."""

from collections.abc import Iterable, Mapping
from dataclasses import replace

from lumen.chips import Wish
from lumen.engine.output.compiling import CachedCompiler
from lumen.engine.output.mixing.claims import Claim
from lumen.engine.output.mixing.cues import Cue, CuedPlan
from lumen.errors import InputError


async def compile_cues(
    compiler: CachedCompiler, cues: Mapping[str, Cue], asked: tuple[Wish, ...], seen: int
) -> CuedPlan:
    """A forced engine that cannot be used gives way to the next best, unless a new claim could never use it.

    A claim is new if its serial is `seen` or more.
    """
    wishes, notes = asked, {name: cue.note for name, cue in cues.items() if cue.note}
    while True:
        try:
            plan, timelines = await compiler.compile(wishes)
            break
        except InputError as refusal:
            if not (forced := [wish for wish in wishes if wish.engine]):
                raise
            refused = next((wish for wish in forced if _names(refusal, wish.light.name)), forced[-1])
            if (claim := cues[refused.light.name].claim).terms.engine == refused.engine:
                if claim.serial >= seen:
                    await compiler.require_engine(claim.light, claim.effect, claim.terms)
                why = str(refusal).partition(": ")[2].rpartition("; use ")[0] or refusal
                notes[refused.light.name] = f"the {refused.engine} engine was asked for, but {why}"
            wishes = tuple(replace(wish, engine=None) if wish is refused else wish for wish in wishes)
    for cue, timeline in zip(cues.values(), timelines, strict=False):
        cue.timeline = timeline or cue.timeline
    if notes:
        noted = {name: plan.lights[name].noting(note) for name, note in notes.items()}
        plan = replace(plan, lights={**plan.lights, **noted})
    return CuedPlan(plan, cues, asked)


def to_blame(error: Exception, cues: Iterable[Cue], before: CuedPlan) -> Claim | None:
    """The likeliest cause of a plan's failure: a claim whose light the error names, or else a new one."""

    def suspicion(cue: Cue) -> tuple[bool, bool]:
        return _names(error, cue.claim.light.name), cue not in before.cues.values()

    return suspect.claim if (suspect := max(cues, key=suspicion, default=None)) else None


def _names(error: Exception, light: str) -> bool:
    """Whether this is a compiler's refusal for that light, which begins with the light's name."""
    return isinstance(error, InputError) and str(error).startswith(f"{light} ")
