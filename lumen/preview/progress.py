"""How far a long render has come, on standard error."""

import sys
import time
from contextlib import ExitStack
from typing import TYPE_CHECKING

from lumen.engine.output.recorder import Array
from lumen.preview.render import Sink

if TYPE_CHECKING:
    from rich.progress import Progress as Bar

_QUIET_FOR = 1.0  # seconds; a render that is done sooner shows nothing
_LINE_EVERY = 5.0  # seconds, where there is no terminal


class Progress(Sink):
    """A bar on a terminal, which goes when `stack` closes, and now and then a line anywhere else."""

    def __init__(self, duration: float, stack: ExitStack) -> None:
        self._duration, self._stack = duration, stack
        self._due = time.monotonic() + (_QUIET_FOR if sys.stderr.isatty() else _LINE_EVERY)
        self._bar: Bar | None = None

    def add(self, times: Array, ma: Array) -> None:
        if time.monotonic() < self._due:
            return
        if sys.stderr.isatty():
            self._bar = bar = self._bar or self._open_bar()
            bar.update(bar.task_ids[0], completed=times[-1])
        else:
            print(f"Rendered {times[-1]:.0f} of {self._duration:g} s", file=sys.stderr, flush=True)
            self._due = time.monotonic() + _LINE_EVERY

    def _open_bar(self) -> "Bar":
        from rich.console import Console
        from rich.progress import Progress as Bar

        bar = self._stack.enter_context(
            Bar(console=Console(stderr=True), transient=True, redirect_stdout=False)
        )
        bar.add_task("Rendering", total=self._duration)
        return bar
