"""Plans and drives one backlight, which lumen shares with the desktop.

It is never set below its floor, and only while something claims it. So nothing that lumen does, or fails to do,
can leave the screen black. Turning the screen off and on is the desktop's affair.
"""

import logging
import math
from collections.abc import Collection
from dataclasses import replace
from functools import lru_cache
from typing import TYPE_CHECKING, NamedTuple

import anyio

from lumen import Color, HardwareError
from lumen.bus import Port
from lumen.chips import Ladder, LightPlan, Wish, choose, host_options

from .files import Files
from .kernel import panel_of
from .panel import Panel

if TYPE_CHECKING:
    from ..linux_leds import Backlight, KernelLeds

log = logging.getLogger("lumen")

_BLACK = -1  # the code of the lowest rung. It is shown as the floor.
_DARKEST = 0.05  # the level below which black is meant
_RUNGS = 128  # a fade takes no more writes, each of which sends an event to udev and the desktop
_LOOK_AGAIN = 1.0  # seconds; the kernel sends no event when `bl_power` changes


class _Wanted(NamedTuple):
    code: int | None  # None until a stream's first frame
    passing: bool  # the screen is not to be left like this


def plan_backlight(chip: "KernelLeds", backlight: "Backlight", wish: Wish) -> LightPlan:
    """Its content is None if the backlight is to be left alone."""
    panel, timeline = panel_of(chip, backlight), wish.timeline
    rests_at = (timeline.steady or timeline.final) if timeline else Color(1)
    exact = panel.reaching(rests_at.linear[0] * wish.full_ma / backlight.full_ma)
    steps = sorted({*_even_steps(panel), *(step for step in (exact - 1, exact) if step >= panel.floor)})
    settings = [(_BLACK, 0.0), *((step, panel.share(step) * backlight.full_ma) for step in steps)]
    ladder = replace(Ladder.of(settings, wish.full_ma, wish.most_ma), faintest=_DARKEST)
    plan = choose(wish, host_options(wish, [ladder]))
    moves = not timeline or timeline.steady is None
    if moves and wish.native_only:
        return replace(plan, content=None, notes=("stays as it is while the host sleeps",))
    ends_black = plan.ladders[0].code(rests_at.brightness) == _BLACK
    passing = ends_black or bool(moves and timeline and timeline.loop)
    code = plan.ladders[0].code(rests_at.brightness) if plan.engine == "static" else None
    plan = replace(plan, content=_Wanted(code, passing))
    return plan.noting(f"a screen is never set below brightness {panel.floor}") if ends_black else plan


@lru_cache(4)
def _even_steps(panel: Panel) -> frozenset[int]:
    """Brightnesses from the floor to the top that look evenly spaced."""
    shares = (Color((rung + 1) / _RUNGS).linear[0] for rung in range(_RUNGS))
    return frozenset({panel.floor, *(max(panel.reaching(share), panel.floor) for share in shares)})


class DrivenBacklight:
    """`want` and `move` say what it should show, and `write` does that, if the screen is on."""

    def __init__(self, chip: "KernelLeds", backlight: "Backlight", port: Port) -> None:
        self.name = backlight.name
        self.lights = [light.name for light in chip.lights if light.outputs == backlight.outputs]
        self.due = math.inf  # when to `write` again
        self._backlight, self._files = backlight, Files(chip, backlight, port)
        self._floor = 1
        self._wanted: _Wanted | None = None
        self._owed = False
        self._written: int | None = None
        self._return_to: int | None = None  # the brightness before what is passing
        self._was_lit = False

    async def probe(self) -> None:
        self._floor = Panel.of(self._backlight, *await self._files.read("max_brightness", "scale")).floor
        await self._look()

    async def bring_up(self, keep: Collection[str]) -> None:
        self._wanted, self._owed = None, False
        await self.probe()

    async def shut_down(self, keep: Collection[str]) -> None:
        self.want(None, anew=False)
        await self.write()

    def want(self, plan: LightPlan | None, *, anew: bool) -> None:
        """The same again is not written unless `anew`, so that what the user has set meanwhile stays."""
        wanted = plan.content if plan and isinstance(plan.content, _Wanted) else None
        if wanted is None:
            self._owed, self._wanted = self._return_to is not None, None
        elif anew or self._wanted:  # with neither, the engine is putting out what an earlier run has kept lit
            code = self._wanted.code if self._wanted and wanted.code is None else wanted.code
            self._owed |= anew or not self._wanted or code != self._wanted.code
            self._wanted = wanted._replace(code=code)

    def move(self, code: int) -> None:
        if self._wanted and code != self._wanted.code:
            self._wanted, self._owed = self._wanted._replace(code=code), True

    async def write(self) -> None:
        waited, self.due = self.due < math.inf, math.inf
        if not self._owed:
            return
        if (found := await self._look()) is None:
            if not waited:
                log.info("%s has been turned off, and is left alone until it is on again", self.name)
            self.due = anyio.current_time() + _LOOK_AGAIN
            return
        brightness, return_to = self._next(found)
        if brightness != found:
            await self._files.write([("brightness", brightness)])
        self._written, self._return_to, self._owed, self._was_lit = brightness, return_to, False, True

    def _next(self, found: int) -> tuple[int, int | None]:
        """The brightness to set, and the one to return to when nobody claims the light any longer."""
        return_to = self._return_to if self._return_to is not None and found == self._written else found
        if self._wanted is None or self._wanted.code is None:
            return return_to or found, None
        passing = self._wanted.passing or self._wanted.code == _BLACK
        return max(self._wanted.code, self._floor), return_to if passing else None

    async def _look(self) -> int | None:
        """Its brightness, or None if the screen has been turned off: by `bl_power`, or by a brightness of 0."""
        power, text = await self._files.read("bl_power", "brightness")
        if not text.isdecimal():
            raise HardwareError(f'{self.name} has "{text}" in brightness, where a backlight has a number')
        self._was_lit |= int(text) > 0
        put_out = self._was_lit and int(text) == 0 and self._floor > 0
        return None if put_out or power not in ("", "0") else int(text)
