"""Runs a test in a child process, because the code under test may end its process or never let go of it."""

import functools
import multiprocessing
import os
import traceback
import warnings
from importlib import import_module

import anyio
import pytest

from lumen.boundary import watchdog
from lumen.bus.clock import VirtualLoop
from tests.daemon.home import PATIENCE

# Loaded once here, and not by each child.
for module in (
    "anyio._backends._asyncio",
    "lumen.chips.lp5521.compiler",
    "lumen.chips.lp5521.driver",
    "lumen.chips.lp5521.simulator",
    "lumen.chips.lp55281.compiler",
    "lumen.chips.lp55281.driver",
    "lumen.chips.lp55281.simulator",
):
    import_module(module)


def forked(test):
    """Make an async test a plain one that runs on virtual time in a child, and fails if that dies or hangs."""

    @functools.wraps(test)
    def run(**fixtures):
        verdict, child_end = multiprocessing.Pipe(duplex=False)
        child = multiprocessing.get_context("fork").Process(target=_child, args=(test, fixtures, child_end))
        with warnings.catch_warnings(action="ignore", category=DeprecationWarning):  # about other threads
            child.start()
        child_end.close()
        try:
            failure = verdict.recv() if verdict.poll(PATIENCE) else "the daemon hangs"
        except EOFError:
            failure = "the daemon's process has died"
        finally:
            child.kill()
            child.join()
            verdict.close()
        if failure:
            pytest.fail(failure, pytrace=False)

    return run


def _child(test, fixtures, verdict):
    async def main():
        await test(**fixtures)
        verdict.send(None)
        os._exit(0)

    try:
        anyio.run(main, backend_options={"loop_factory": VirtualLoop})
    except BaseException:
        verdict.send(traceback.format_exc())
    os._exit(1)


def interrupt_after(seconds):
    """Shorten the watchdog's wait. For a forked test only, as nothing puts it back."""
    watchdog.SLOW, watchdog.STUCK = seconds / 10, seconds
