"""The two classes that users derive from."""

from collections.abc import Callable, Iterable
from typing import ClassVar, Literal

from lumen.chips import Chip
from lumen.effects import Effect
from lumen.engine.authoring.stage import Stage
from lumen.engine.jobs.runnable import Runnable


class Scene(Runnable):
    """An object that makes light. It knows light names, and never chips."""

    async def run(self, stage: Stage) -> None:
        """Make light. Whatever it holds is released when this returns, fails or is cancelled."""
        raise NotImplementedError


class Plugin(Runnable):
    """A long-lived policy or extension. `effects` join the effect text and `chips` the board file's types."""

    effects: ClassVar[Iterable[Callable[..., Effect]]] = ()
    chips: ClassVar[Iterable[type[Chip]]] = ()

    _role: ClassVar[Literal["scene", "plugin"]] = "plugin"

    async def run(self, stage: Stage) -> None:
        """Do its work, for as long as the daemon runs. One that only adds effects or chips has none."""
