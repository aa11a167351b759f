"""Keeps OpenSSL out of the daemon until a scene or plugin uses it.

asyncio and anyio import `ssl` in case it is wanted, which costs 4 MiB. The daemon itself speaks no TLS.
"""

import sys
import threading
from importlib import import_module
from importlib.util import find_spec, module_from_spec
from types import ModuleType
from typing import Any

# The modules that copy classes out of `ssl` as they are imported, and those classes. No instance of them can exist
# before `ssl` is loaded, so empty classes can hold their places until then.
_COPIERS = ("asyncio.sslproto", "anyio.streams.tls")
_PLACEHOLDERS = [type(name, (), {}) for name in ("SSLContext", "SSLSyscallError", "SSLWantReadError")]

_loading = threading.RLock()


def defer_ssl() -> None:
    """Let `import ssl` give a module that loads itself when it is first used. Call this before importing asyncio."""
    if "ssl" in sys.modules or not (find_spec("_ssl") and (spec := find_spec("ssl"))):
        return
    ssl = sys.modules["ssl"] = module_from_spec(spec)
    ssl.__class__ = _Unloaded
    # `from ssl import ...` asks for `__path__`, to learn whether it is a package.
    lent = {"__path__": [], **{placeholder.__name__: placeholder for placeholder in _PLACEHOLDERS}}
    vars(ssl).update(lent)
    for copier in _COPIERS:
        import_module(copier)
    for name, value in lent.items():
        if vars(ssl).get(name) is value:
            del vars(ssl)[name]


class _Unloaded(ModuleType):
    """It becomes the real module in place, so those who have imported it need not do so again."""

    def __getattr__(self, name: str) -> Any:
        _load(self)
        return getattr(self, name)

    def __setattr__(self, name: str, value: object) -> None:
        _load(self)
        setattr(self, name, value)


def _load(ssl: ModuleType) -> None:
    with _loading:
        if isinstance(ssl, _Unloaded):
            assert ssl.__spec__ and ssl.__spec__.loader
            ssl.__spec__.loader.exec_module(ssl)
            for copier in filter(None, map(sys.modules.get, _COPIERS)):
                vars(copier).update({name: _real(value, ssl) for name, value in vars(copier).items()})
            ModuleType.__setattr__(ssl, "__class__", ModuleType)


def _real(value: object, ssl: ModuleType) -> object:
    """`value`, with the real classes in place of the placeholders."""
    if type(value) is tuple:
        return tuple(_real(item, ssl) for item in value)
    return next((getattr(ssl, each.__name__) for each in _PLACEHOLDERS if each is value), value)
