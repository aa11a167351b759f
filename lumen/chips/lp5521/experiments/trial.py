"""An LP5521's engines worked by hand, in ways that rely on none of the readings, whatever the board file says."""

from collections.abc import Mapping, Sequence
from typing import Self, TypeAlias

import anyio
import msgspec

from lumen.bus.transfers import Transfer
from lumen.chips.experiments import Finding, Lab
from lumen.chips.lp5521 import registers as r
from lumen.chips.lp5521.controls import Controls
from lumen.chips.lp5521.driver import LP5521Driver
from lumen.chips.lp5521.registers import CHANNELS, Mode
from lumen.chips.lp5521.startup import start_up
from lumen.chips.programs import isa
from lumen.chips.programs.isa import Exec

Commands: TypeAlias = Sequence[isa.Command]

NO_CONTROL = "the engines did not run even a plain program as the datasheet says"

_A_MOMENT = 0.01  # seconds: enough for a dozen commands
_POLL = 0.0005  # seconds
_MOST_STEPS = 8


class Trial:
    """Every current is 0 unless an experiment sets one."""

    def __init__(self, lab: Lab) -> None:
        assert isinstance(lab.driver, LP5521Driver)
        self.chip = msgspec.structs.replace(lab.driver.chip, **dict.fromkeys(lab.driver.chip.READINGS, False))
        self.port = lab.driver.port
        self.controls = Controls(self.chip, self.port)

    @classmethod
    async def begin(cls, lab: Lab) -> Self:
        await (trial := cls(lab)).reset()
        return trial

    async def reset(self) -> None:
        """Reset the chip, and leave it enabled."""
        await self.controls.reset()
        await start_up(self.controls, self.port)

    async def load(self, programs: Mapping[str, Commands]) -> None:
        """Leave the engines in RUN mode, on hold at their first commands."""
        async with self.port.batch() as batch:
            self.controls.load(batch, {output: words(commands) for output, commands in programs.items()})
        await self.controls.refresh()
        async with self.port.batch() as batch:
            batch.set({CHANNELS[output].exec: Exec.HOLD for output in programs})
            batch.set({CHANNELS[output].mode: Mode.RUN for output in programs})

    async def ends(self, output: str) -> bool:
        """Run an engine, and say whether its program has ended a moment later."""
        await self.controls.execute(output, Exec.RUN)
        await anyio.sleep(_A_MOMENT)
        return await self.has_ended(output)

    async def has_ended(self, output: str) -> bool:
        return await self.port.read(CHANNELS[output].exec) == Exec.HOLD

    async def step(self, output: str) -> int | None:
        """Execute one command. Returns where the next one is, or None if the engine has not come back to hold."""
        await self.controls.execute(output, Exec.STEP)
        await anyio.sleep(_A_MOMENT)
        return await self.controls.pc(output) if await self.has_ended(output) else None

    async def steps_to_leave(self, output: str, slot: int = 0) -> int | None:
        """How often a branch to itself has to be executed before the engine goes on. None if it does not."""
        for steps in range(1, _MOST_STEPS + 1):
            if (following := await self.step(output)) != slot:
                return None if following is None else steps
        return None

    async def time(self, commands: Commands, patience: float) -> float | None:
        """The seconds that a program takes to end, by the times of the transfers. None if it takes too long."""
        await self.load({"r": commands})
        transfers: list[Transfer] = []
        self.port.taps.append(transfers.append)
        try:
            await self.port.write({r.R_EXEC: Exec.RUN})
            while not await self.has_ended("r"):
                if transfers[-1].t - transfers[0].t > patience:
                    return None
                await anyio.sleep(_POLL)
        finally:
            self.port.taps.remove(transfers.append)
        return (transfers[-2].t + transfers[-1].t) / 2 - transfers[0].t


def words(commands: Commands) -> isa.Words:
    return tuple(map(isa.encode, commands))


def found(topic: str, yes: bool | None, if_yes: str, if_no: str, *, needed: bool = False) -> Finding:
    """An answer of no is a fault if the driver or the compiler has `needed` a yes. None is no answer."""
    if yes is None:
        return Finding(topic, "unsettled", NO_CONTROL)
    if needed and not yes:
        return Finding(topic, "fault", f"{if_no}; lumen assumes otherwise, so please report this", False)
    return Finding(topic, "ok", if_yes if yes else if_no, yes)
