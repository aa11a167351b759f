"""One engine's program: the structure that fits best, with each of its curves tuned in turn."""

import math

from lumen.chips.caches import cached
from lumen.chips.lp5521.compiler.budget import Budget, budget_for
from lumen.chips.lp5521.compiler.code import FOR_EVER, Code, Loop, size, ticks
from lumen.chips.lp5521.compiler.curves import Curve, Scale
from lumen.chips.lp5521.compiler.errors import TooLongError
from lumen.chips.lp5521.compiler.folding import folded
from lumen.chips.lp5521.compiler.sections import Cycle, Sections
from lumen.chips.lp5521.compiler.tuning import Ending, Tuner
from lumen.chips.programs import isa
from lumen.chips.programs.isa import Ramp


@cached(32)
def channel_code(sections: Sections, scale: Scale, words: int, ending: Ending, faithful: bool) -> Code:
    """Code of at most `words` words. `ending` is that of the last section, or of each lap if that is endless."""
    budget = budget_for(folded(sections), scale, words, ending, faithful)
    if budget.sections != sections and not (budget.spare and budget.cost < math.inf):
        budget = min(budget, budget_for(sections, scale, words, ending, faithful), key=lambda each: each.cost)
    if budget.cost == math.inf:
        raise TooLongError(f"it needs more than the {isa.SLOTS} words that an engine holds")
    code = _Writer(budget, wraps=False).code(budget.sections)
    if size(code) <= isa.SLOTS or not isinstance(lap := code[0], Loop):
        return code
    # The program fills the memory, so it goes round with no word and no tick for the jump.
    if ending is not Ending.EARLY:
        longer = _a_tick_longer(lap.body)
        again = (Loop(longer, FOR_EVER),) if longer else _Writer(budget, wraps=True).code(budget.sections)
        code = again if size(again) > isa.SLOTS else code
    if any(isinstance(each, Loop) and isinstance(each.body[-1], Loop) for each in code):
        # Nothing promises that a counted branch in the last slot goes on to the first.
        return channel_code(sections, scale, words - 1, ending, faithful)
    return code


def _a_tick_longer(code: Code) -> Code | None:
    for place, node in reversed(list(enumerate(code))):
        if isinstance(node, Ramp) and node.steps == 1 and node.step_ticks + 1 in isa.STEP_TICKS:
            return (*code[:place], Ramp.of(node.step_ticks + 1), *code[place + 1 :])
    return None


class _Writer:
    """Tunes the stretches in order, each from where the one before has really ended."""

    def __init__(self, budget: Budget, wraps: bool) -> None:
        self._stretches, self._spare, self._wraps = list(budget.stretches), budget.spare, wraps
        self._pwm = 0

    def code(self, sections: Sections, closing: int = 0) -> Code:
        """`closing` is the ticks that the words after the last section take from its time."""
        code: Code = ()
        due = 0
        for place, section in enumerate(sections, 1):
            if isinstance(section, Curve):
                code += self._tuned(ticks(code) - due, closing if place == len(sections) else 0)
                due += section.ticks
                continue
            meeting = (section.meeting,) if section.meeting else ()
            branch = not (section.laps == FOR_EVER and self._wraps)
            code += (Loop(self.code(section.body, len(meeting) + branch) + meeting, section.laps),)
            due += _due(section)
        return code

    def _tuned(self, late: int, closing: int) -> Code:
        stretch = self._stretches.pop(0)
        moves, self._spare = stretch.moves(self._spare, self._pwm)
        if not moves:
            return ()
        error = float(stretch.costs[stretch.words]) / stretch.curve.ticks
        kept = any(not following.sets for following in self._stretches[:1])
        tuner = Tuner(
            stretch.curve, stretch.scale, error, stretch.curve.ticks - closing, stretch.ending, kept
        )
        code, self._pwm = tuner.code(moves, late, self._pwm)
        return code


def _due(section: Curve | Cycle) -> int:
    return section.ticks if isinstance(section, Curve) else sum(map(_due, section.body)) * (section.laps or 1)
