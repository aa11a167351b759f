"""What the session's screen savers and its compositor say of the screen."""

from functools import partial

from lumen.bridge.connection import BUS, PROPERTIES, Connection, new_owner, owner_changes
from lumen.bridge.messages import Kind, Message
from lumen.bridge.screen import Screen

# Each has an interface of its own name. KDE has the first, and GNOME and Phosh have the second.
SAVERS = tuple(f"org.{maker}.ScreenSaver" for maker in ("freedesktop", "gnome", "cinnamon", "mate", "xfce"))
MUTTER = "org.gnome.Mutter.DisplayConfig"
_POWERED = {0: True, 1: False, 2: False, 3: False}  # on, standby, suspend and off; -1 is unknown


class Savers:
    def __init__(self, bus: Connection, screen: Screen) -> None:
        self._bus, self._screen = bus, screen
        self._active: dict[str, bool] = {}
        bus.subscribe(
            *(f"type='signal',interface='{name}',member='ActiveChanged'" for name in SAVERS),
            f"type='signal',interface='{PROPERTIES}',member='PropertiesChanged',arg0='{MUTTER}'",
            *map(owner_changes, (*SAVERS, MUTTER)),
        )
        for name in (*SAVERS, MUTTER):
            self._ask(name)

    def hear(self, message: Message) -> None:
        match message:
            case Message(member="ActiveChanged", signature="b") if message.interface in SAVERS:
                # The last word holds for all, since one saver may answer to two names and signal on only one.
                self._active = dict.fromkeys((*self._active, message.interface), message.body[0])
                if message.body[0]:
                    self._screen.saver_began()
                else:
                    self._screen.saver_ended()
            case Message(member="PropertiesChanged", body=(interface, {"PowerSaveMode": int(mode)}, _)):
                if interface == MUTTER:
                    self._screen.learn(powered=_POWERED.get(mode))
            case _:
                for name in (*SAVERS, MUTTER):
                    if new_owner(message, name) is not None:
                        self._ask(name)  # if it has gone, the bus answers with an error

    def close(self) -> None:
        self._screen.learn(saver=None, powered=None)

    def _ask(self, name: str) -> None:
        path = "/" + name.replace(".", "/")
        if name == MUTTER:
            self._bus.ask(name, path, f"{PROPERTIES}.Get", "ss", name, "PowerSaveMode", then=self._power_is)
        else:
            self._bus.ask(name, path, f"{name}.GetActive", then=partial(self._saver_is, name))

    def _power_is(self, answer: Message) -> None:
        known = answer.kind == Kind.RETURN and answer.signature == "v" and isinstance(answer.body[0], int)
        self._screen.learn(powered=_POWERED.get(answer.body[0]) if known else None)

    def _saver_is(self, name: str, answer: Message) -> None:
        if answer.kind == Kind.RETURN and answer.signature == "b":
            self._active[name] = answer.body[0]
        elif answer.sender == BUS:  # nobody has the name
            self._active.pop(name, None)
        self._screen.learn(saver=any(self._active.values()) if self._active else None)
