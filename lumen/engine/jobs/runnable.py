"""What scenes and plugins share: a name, and annotated fields that are their parameters."""

import inspect
from collections.abc import Mapping
from types import MappingProxyType
from typing import Any, ClassVar, Literal

from lumen.effects.effect import whole
from lumen.engine.jobs.layering import Layering, layering_of_class, layering_parameters
from lumen.engine.jobs.nesting import PartError
from lumen.engine.jobs.parameters import REQUIRED, convert, parameter_name, parameters_of
from lumen.engine.output.mixing.claims import MAX_PRIORITY
from lumen.errors import InputError, quoted, suggestion
from lumen.naming import name_of_class


class Runnable:
    """The base of `Scene` and `Plugin`.

    Besides its own parameters, each takes `priority`, `transition`, `opacity` and `lights`. The last maps the
    light names that it uses to the board's: `Charging(lights={"status": "logo"})`, or `lights.status=logo` on a
    command line. A field called `transition` or `opacity` is an ordinary parameter, and means nothing to lumen.
    """

    needs: ClassVar[tuple[str, ...]] = ()  # the lights without which it does not start
    priority = 0
    lights: Mapping[str, str] = MappingProxyType({})

    _role: ClassVar[Literal["scene", "plugin"]] = "scene"
    _given: Mapping[str, Any] = MappingProxyType({})
    _layering_given: Mapping[str, float] = MappingProxyType({})

    def __init__(self, /, **values: Any) -> None:
        parameters, own_name = parameters_of(type(self)), name_of(type(self))
        given = {parameter_name(key): value for key, value in values.items()}
        self._given = values
        self.lights = self._light_map(given, values)
        priority = self._checked("priority", given.pop("priority", self.priority), int)
        self.priority = whole(f"{own_name}: priority", priority, -MAX_PRIORITY, MAX_PRIORITY)
        self._take_layering(given)
        for name, parameter in parameters.items():
            value = given.pop(name.lower(), parameter.default)
            if value is REQUIRED:
                raise InputError(f"{own_name} needs a value for {name}, as in {name}=...")
            setattr(self, name, self._checked(name, value, parameter.type))
        for key in given:
            known = [*parameters, "priority", *layering_parameters(type(self))]
            raise InputError(f"{own_name} has no parameter {quoted(key)}; {suggestion(key, known)}")

    async def run(self, stage: Any) -> None:
        raise NotImplementedError

    def _take_layering(self, given: dict[str, Any]) -> None:
        """The values also become attributes, except where that would hide something else of their name."""
        kind = type(self)
        words, inherited = layering_parameters(kind), layering_of_class(kind)
        self._layering_given = {
            name: self._checked(name, given.pop(name), hint) for name, hint in words.items() if name in given
        }
        for name in words:
            default = getattr(inherited, name)
            found = inspect.getattr_static(self, name, default)
            if type(found) in (int, float) and found == default and name not in vars(self):
                setattr(self, name, self._layering_given.get(name, default))

    def _light_map(self, given: dict[str, Any], values: Mapping[str, Any]) -> dict[str, str]:
        mapped = self._checked("lights", given.pop("lights", self.lights), dict[str, str])
        for key, value in values.items():
            if key.lower().startswith("lights."):
                given.pop(parameter_name(key), None)
                mapped[key[len("lights.") :]] = str(value)
        return {name.lower(): target for name, target in mapped.items()}

    def _checked(self, name: str, value: object, kind: Any) -> Any:
        try:
            return convert(value, kind)
        except PartError as error:
            raise InputError(f"{name_of(type(self))}: {name}: {error}") from None
        except InputError as error:
            raise InputError(f"{name_of(type(self))}: {name} cannot be {quoted(value)}: {error}") from None


# These are functions rather than methods, so that `name` and `kind` stay free for a scene's parameters.
def name_of(kind: type[Runnable]) -> str:
    """What a scene or plugin is called: its class's name, in lower case with hyphens."""
    return name_of_class(kind.__name__)


def role_of(kind: type[Runnable]) -> Literal["scene", "plugin"]:
    return kind._role


def layering_of(runnable: Runnable) -> Layering:
    """What it was made with, or else what its class says."""
    return layering_of_class(type(runnable))._replace(**runnable._layering_given)


def given_to(runnable: Runnable) -> Mapping[str, Any]:
    """The parameters that it was made with."""
    return runnable._given
