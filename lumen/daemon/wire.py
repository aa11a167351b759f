"""A public import path for the errors that the clients raise."""

from lumen.daemon.protocol.wire import LimitError, NoDaemonError

__all__ = ["LimitError", "NoDaemonError"]
