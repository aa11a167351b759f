"""Scenes and plugins: objects whose annotated fields are their parameters."""

import re
from collections.abc import Callable, Iterable, Mapping
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, ClassVar

from lumen.chips.chip import Chip
from lumen.effects import Effect
from lumen.effects.effect import whole
from lumen.engine.jobs.parameters import REQUIRED, convert, parameters_of
from lumen.errors import InputError, quoted, suggestion

if TYPE_CHECKING:
    from lumen.engine.authoring.stage import Stage

MAX_PRIORITY = 1_000_000


class Runnable:
    """What scenes and plugins share.

    Besides its own parameters, each takes `priority`, and `lights`, which maps the light names that it uses
    to the board's: `Charging(lights={"status": "logo"})`, or `lights.status=logo` on a command line.
    """

    needs: ClassVar[tuple[str, ...]] = ()  # the lights without which it does not start
    priority = 0
    lights: Mapping[str, str] = MappingProxyType({})

    def __init__(self, /, **values: Any) -> None:
        parameters, own_name = parameters_of(type(self)), name_of(type(self))
        given = {key.lower().replace("-", "_"): value for key, value in values.items()}
        self._given = values
        self.lights = self._light_map(given, values)
        priority = self._checked("priority", given.pop("priority", self.priority), int)
        self.priority = whole(f"{own_name}: priority", priority, -MAX_PRIORITY, MAX_PRIORITY)
        for name, parameter in parameters.items():
            value = given.pop(name.lower(), parameter.default)
            if value is REQUIRED:
                raise InputError(f"{own_name} needs a value for {name}, as in {name}=...")
            setattr(self, name, self._checked(name, value, parameter.type))
        for key in given:
            raise InputError(
                f"{own_name} has no parameter {quoted(key)}; {suggestion(key, [*parameters, 'priority'])}"
            )

    async def run(self, stage: "Stage") -> None:
        """Make light. Whatever it holds is released when this returns, fails or is cancelled."""
        raise NotImplementedError

    def _light_map(self, given: dict[str, Any], values: Mapping[str, Any]) -> dict[str, str]:
        mapped = self._checked("lights", given.pop("lights", self.lights), dict[str, str])
        for key, value in values.items():
            if key.lower().startswith("lights."):
                given.pop(key.lower().replace("-", "_"), None)
                mapped[key[len("lights.") :]] = str(value)
        return {name.lower(): target for name, target in mapped.items()}

    def _checked(self, name: str, value: object, kind: Any) -> Any:
        try:
            return convert(value, kind)
        except InputError as error:
            raise InputError(f"{name_of(type(self))}: {name} cannot be {quoted(value)}: {error}") from None


class Scene(Runnable):
    """An object that makes light. It knows light names, and never chips."""


class Plugin(Runnable):
    """A long-lived policy or extension. `effects` join the effect text and `chips` the board file's types."""

    effects: ClassVar[Iterable[Callable[..., Effect]]] = ()
    chips: ClassVar[Iterable[type[Chip]]] = ()

    async def run(self, stage: "Stage") -> None:
        """Do its work, for as long as the daemon runs. One that only adds effects or chips has none."""


# Functions rather than methods, so that `name` and `summary` stay free for a scene's parameters.
def name_of(kind: type[Runnable]) -> str:
    """What a scene or plugin is called: its class's name, in lower case with hyphens."""
    return re.sub(r"(?<=[a-z0-9])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])|_", "-", kind.__name__).lower().strip("-")
