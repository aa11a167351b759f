"""Where the socket, the config and the saved state are, for a system service and for a user."""

import os
from pathlib import Path

GROUP = "lumen"
SYSTEM_SOCKET = Path("/run/lumen/lumen.sock")
SYSTEM_CONFIG = Path("/etc/lumen")
SYSTEM_STATE = Path("/var/lib/lumen")


def socket_path(*, system: bool = False) -> Path:
    """Where a daemon listens."""
    if named := os.environ.get("LUMEN_SOCKET"):
        return Path(named)
    # With no runtime folder, a private one. In /tmp another user could be there first.
    return SYSTEM_SOCKET if system else _users("XDG_RUNTIME_DIR", ".cache") / "lumen.sock"


def sockets_to_try(path: str | os.PathLike[str] | None) -> list[Path]:
    """Where a client looks: at `path` or $LUMEN_SOCKET, or else for the user's daemon and then the system's."""
    return [Path(path)] if path else list(dict.fromkeys((socket_path(), socket_path(system=True))))


def config_folder(*, system: bool = False) -> Path:
    return SYSTEM_CONFIG if system else _users("XDG_CONFIG_HOME", ".config")


def state_folder(*, system: bool = False) -> Path:
    return SYSTEM_STATE if system else _users("XDG_STATE_HOME", ".local/state")


def _users(variable: str, otherwise: str) -> Path:
    named = Path(os.environ.get(variable, ""))
    return (named if named.is_absolute() else Path("~", otherwise).expanduser()) / "lumen"
