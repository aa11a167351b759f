"""What can be asked of the daemon. The server checks messages against these, and the clients' methods are these."""

from typing import TYPE_CHECKING, Annotated, Any, Generic, TypeVar

import msgspec
from msgspec import Meta, Struct

from lumen.daemon.protocol.wire import Topic as Topic

if TYPE_CHECKING:
    from lumen.engine.loading.listing import SceneInfo
    from lumen.engine.status import Status

R = TypeVar("R")

Name = Annotated[str, Meta(min_length=1, max_length=100)]


class Started(Struct, frozen=True):
    """`name` is for `stop` and `wait`. `hidden` says, of each light on which it does not show, why."""

    name: str
    hidden: dict[str, str] = {}


class BoardText(Struct, frozen=True):
    """The board file as it was loaded. `source` is None for the built-in handheld."""

    text: str
    source: str | None
    simulated: tuple[str, ...]  # the names of chips


class Request(Struct, Generic[R], frozen=True, forbid_unknown_fields=True, omit_defaults=True):
    """The parameters of a method whose result is an `R`."""

    @staticmethod
    def result(value: Any) -> R:
        """The result, from its JSON."""
        return value  # type: ignore[no-any-return]


class Play(Request[Started], frozen=True):
    """Show an effect until it ends, is stopped, or `duration` seconds have passed.

    With `keep` it survives a restart of the daemon, and with `tie` it ends with this connection. With `hold`, a
    finite effect stays at its last colour. One that plays under the same `name` is replaced. It cross-fades in
    over `transition` seconds, and out again when its `duration` is up. `opacity`, from 0 to 1, and `blend` ("over",
    "add", "max" or "multiply") mix it with what lies beneath.
    """

    light: Name
    effect: str
    priority: int = 0
    duration: float | None = None
    name: Name | None = None
    engine: Name | None = None
    tolerance: float | None = None
    hold: bool = False
    keep: bool = False
    tie: bool = False
    transition: float | None = None
    opacity: float | None = None
    blend: Name | None = None

    @staticmethod
    def result(value: Any) -> Started:
        return msgspec.convert(value, Started)


class Start(Request[Started], frozen=True):
    """Start a scene, in place of one running under its name. `keep` and `tie` are as for `play`."""

    scene: Name
    parameters: dict[str, Any] = {}
    keep: bool = False
    tie: bool = False

    result = staticmethod(Play.result)


class Stop(Request[None], frozen=True):
    """Stop a scene, effect or plugin, and forget it if it was kept or has failed.

    Its lights fade out over `transition` seconds. By default a scene's take its own, and an effect is cut.
    """

    name: Name
    transition: float | None = None


class Wait(Request[None], frozen=True):
    """Return when nothing runs under this name. If it failed, raise its error."""

    name: Name


class Off(Request[None], frozen=True):
    """Stop every scene and effect at once. Plugins run on."""


class Dim(Request[float], frozen=True):
    """Scale the current of every light by `level`, from 0 to 1. Returns the dimmer, also with no level given."""

    level: float | None = None


class Emit(Request[int], frozen=True):
    """Publish an event. Returns how many listeners heard it."""

    name: Name
    data: dict[str, Any] = {}


class SetSignal(Request[bool], frozen=True):
    """Set a shared signal, such as `screen`. Returns whether anyone listens.

    With `tie` the value goes when this connection closes, and leaves another client's tied value, or None.
    """

    name: Name
    value: Annotated[str, Meta(max_length=200)] | bool | int | float | None = None
    tie: bool = False


class Sim(Request[None], frozen=True):
    """Set the simulated world: the light, the temperature in °C, or a button that is held for `duration` seconds."""

    lux: Annotated[float, Meta(ge=0, le=200_000)] | None = None
    temperature: Annotated[float, Meta(ge=-55, le=150)] | None = None
    press: Name | None = None
    duration: Annotated[float, Meta(gt=0, le=60)] = 0.1


class Reload(Request[dict[str, str]], frozen=True):
    """Read the board, config, scenes and plugins again. Returns the files that did not load, with why."""


class Watch(Request[None], frozen=True):
    """From now on, send notifications of these topics and no others."""

    topics: Annotated[tuple[Topic, ...], Meta(max_length=16)] = ("status", "events")


class GetStatus(Request["Status"], frozen=True):
    """What is playing, what is hidden and why, and the health of chips and inputs."""

    @staticmethod
    def result(value: Any) -> "Status":
        from lumen.engine.status import Status

        return msgspec.convert(value, Status)


class GetScenes(Request[list["SceneInfo"]], frozen=True):
    """The scenes and plugins that the daemon knows, with their parameters."""

    @staticmethod
    def result(value: Any) -> list["SceneInfo"]:
        from lumen.engine.loading.listing import SceneInfo

        return msgspec.convert(value, list[SceneInfo])


class GetBoard(Request[BoardText], frozen=True):
    """The board in use, as text for `parse_board`."""

    @staticmethod
    def result(value: Any) -> BoardText:
        return msgspec.convert(value, BoardText)


def method_of(kind: type[Request[Any]]) -> str:
    """A request's name on the wire."""
    return kind.__name__.removeprefix("Get").removeprefix("Set").lower()


METHODS: dict[str, type[Request[Any]]] = {method_of(kind): kind for kind in Request.__subclasses__()}
