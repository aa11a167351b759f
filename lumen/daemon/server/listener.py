"""The Unix socket, and the lock that makes one daemon its only owner."""

import fcntl
import grp
import os
import socket
import stat
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from lumen.daemon.paths import GROUP
from lumen.daemon.protocol.messages import MAX_CLIENTS
from lumen.errors import InputError, LumenError, printable

_MAX_PATH = 107  # bytes; sockaddr_un


@contextmanager
def listening(path: Path, *, system: bool = False) -> Iterator[socket.socket]:
    """A listening socket at `path`, with mode 0660. It takes the place of a dead daemon's, and of nothing else."""
    name = printable(str(path))
    if len(os.fsencode(path)) > _MAX_PATH:
        raise InputError(
            f"{name}: a socket's path may have {_MAX_PATH} bytes; set LUMEN_SOCKET to a shorter one"
        )
    with ExitStack() as stack:
        try:
            path.parent.mkdir(0o755 if system else 0o700, parents=True, exist_ok=True)
            if os.path.lexists(path) and not stat.S_ISSOCK(path.lstat().st_mode):
                raise InputError(f"{name} exists, and is not a socket; move it, or set LUMEN_SOCKET")
            stack.enter_context(_locked(path))
            path.unlink(missing_ok=True)
            listener = stack.enter_context(socket.socket(socket.AF_UNIX))
            listener.bind(str(path))
            stack.callback(path.unlink, missing_ok=True)
            path.chmod(0o660)  # nobody can connect before `listen`
        except OSError as error:
            raise LumenError(
                f"cannot listen on {name}: {error.strerror}; set LUMEN_SOCKET to another place"
            ) from None
        if system:
            with suppress(LookupError, OSError):  # without the group, it stays its owner's alone
                os.chown(path, -1, grp.getgrnam(GROUP).gr_gid)
        listener.listen(MAX_CLIENTS)
        listener.setblocking(False)
        yield listener


@contextmanager
def _locked(path: Path) -> Iterator[None]:
    # The file is never removed: two daemons could then each lock a file of that name.
    descriptor = os.open(f"{path}.lock", os.O_RDWR | os.O_CREAT | os.O_NOFOLLOW, 0o600)
    with os.fdopen(descriptor, "r+b", buffering=0) as file:
        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            holder = printable(file.read(16).decode("latin-1"))
            raise LumenError(
                f"a daemon is already running on {printable(str(path))} (process {holder}); "
                "stop it, or set LUMEN_SOCKET to run another beside it"
            ) from None
        file.truncate()
        file.write(b"%d" % os.getpid())
        yield
