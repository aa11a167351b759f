"""Works out the timelines of raw programs, so that one which ends does so on time even if it never shows."""

from collections import deque

from lumen.chips import Wish
from lumen.effects import Program, Timeline
from lumen.engine.loop.virtual import off_the_loop
from lumen.engine.loop.waiting import Bell
from lumen.engine.output.mixing.arbiter import Arbiter
from lumen.engine.output.mixing.claims import Claim, ClaimGroup
from lumen.engine.output.mixing.shares import worked_out

PATIENCE = 1.0  # seconds by which planning may put off an effect's end


class ProgramTimer:
    def __init__(self, arbiter: Arbiter) -> None:
        self._arbiter = arbiter
        self._waiting: deque[Claim] = deque()
        self._bell = Bell()
        arbiter.on_show.append(self._note)

    async def run(self) -> None:
        while True:
            await self._bell.wait()
            while self._waiting:
                await self._time(self._waiting.popleft())

    def _note(self, group: ClaimGroup) -> None:
        if programs := [claim for claim in group.claims if isinstance(claim.effect, Program)]:
            self._waiting += programs
            self._bell.ring()

    async def _time(self, claim: Claim) -> None:
        if claim.released or claim.timeline:
            return
        try:
            timeline = await off_the_loop(timeline_of, claim)
        except Exception as error:  # one program's fault must not stop the others' clocks
            claim.fail(error)
            return
        if claim.timeline is None:  # or else its chip has started on it, and times it
            claim.timeline = timeline
            being_planned = self._arbiter.winner(claim.light.name) is claim
            claim.time_from(claim.clock.origin + PATIENCE * being_planned)


def timeline_of(claim: Claim) -> Timeline | None:
    """What a raw program gives on the claim's light. This takes long, so call it in a thread."""
    return (timeline := Wish.of(claim.light, claim.effect).timeline) and worked_out(timeline)
