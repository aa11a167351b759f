"""A public import path for the results that the clients return."""

from lumen.daemon.protocol.requests import BoardText, Started

__all__ = ["BoardText", "Started"]
