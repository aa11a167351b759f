"""What logind says of the user's session (org.freedesktop.login1(5))."""

import os
from collections.abc import Mapping
from functools import partial
from typing import Any

from lumen.bridge.connection import PROPERTIES, Connection, new_owner, owner_changes
from lumen.bridge.messages import Kind, Message
from lumen.bridge.screen import Screen

LOGIND = "org.freedesktop.login1"
_PATH, _MANAGER, _SESSION = "/org/freedesktop/login1", f"{LOGIND}.Manager", f"{LOGIND}.Session"


class Logind:
    def __init__(self, bus: Connection, screen: Screen) -> None:
        self._bus, self._screen = bus, screen
        self._session: str | None = None  # its object's path
        # "auto" is the caller's session or, under the user's service manager, the user's graphical one.
        names = filter(None, ("auto", os.environ.get("XDG_SESSION_ID")))
        self._ways = [*(("GetSession", "s", name) for name in names), ("GetSessionByPID", "u", os.getpid())]
        bus.subscribe(f"type='signal',sender='{LOGIND}',path_namespace='{_PATH}'", owner_changes(LOGIND))
        self._find()

    def hear(self, message: Message) -> None:
        # The bus checks the sender of a broadcast against the rule. Any user could address a signal to the bridge.
        if message.kind != Kind.SIGNAL or message.destination:
            return
        ours = message.path == self._session
        match message.member, message.body:
            case "Lock", () if ours:
                self._screen.learn(told_to_lock=not self._screen.facts.locked)
            case "Unlock", () if ours:
                self._screen.lock_ended()
            case "PropertiesChanged", (_, dict(changed), _) if ours:
                self._changed(changed)
            case ("PropertiesChanged", (_, {"Display": _}, _)) | ("SessionNew" | "SessionRemoved", _):
                self._find()
            case _ if new_owner(message, LOGIND):  # sessions outlive a restart of logind
                self._find()

    def close(self) -> None:
        self._session = None
        self._screen.learn(locked=None, told_to_lock=False, idle=None)

    def _find(self, way: int = 0) -> None:
        method, signature, argument = self._ways[way]
        self._bus.ask(
            LOGIND, _PATH, f"{_MANAGER}.{method}", signature, argument, then=partial(self._found, way)
        )

    def _found(self, way: int, answer: Message) -> None:
        if answer.kind == Kind.RETURN and answer.signature == "o":
            if (path := answer.body[0]) != self._session:
                self._screen.learn(told_to_lock=False)
            self._session = path
            self._bus.ask(LOGIND, path, f"{PROPERTIES}.GetAll", "s", _SESSION, then=self._described)
        elif way + 1 < len(self._ways):
            self._find(way + 1)
        else:
            self.close()

    def _described(self, answer: Message) -> None:
        if answer.kind != Kind.RETURN or answer.signature != "a{sv}":
            return
        (hints,) = answer.body
        if hints.get("Type") == "tty":  # it says nothing of a screen, and falls idle with no signal
            self._screen.learn(locked=hints.get("LockedHint") or None, idle=None)
        else:
            self._screen.learn(locked=hints.get("LockedHint"), idle=hints.get("IdleHint"))

    def _changed(self, hints: Mapping[str, Any]) -> None:
        if "IdleHint" in hints:
            self._screen.learn(idle=hints["IdleHint"])
        if hints.get("LockedHint"):
            self._screen.learn(locked=True, told_to_lock=False)
        elif "LockedHint" in hints and (self._screen.facts.locked or self._screen.facts.told_to_lock):
            self._screen.lock_ended()
        elif "LockedHint" in hints:
            self._screen.learn(locked=False)
