"""Users' files with mistakes in them, and the check that the daemon has come to no harm."""

from textwrap import dedent, indent

from tests.daemon.home import channels

PRELUDE = """\
import asyncio, contextlib, pathlib, re, sys, threading, time
import anyio
from lumen import *

class Fatal(BaseException):
    pass

class Unprintable(Exception):
    def __str__(self):
        return self.never_set

class Falsy(Exception):
    def __len__(self):
        return 0

async def soon(mistake):
    await anyio.sleep(0.1)
    mistake()

@contextlib.contextmanager
def source(enter=lambda: None, leave=lambda: None):
    enter()
    yield
    leave()
"""

ERRORS = {
    "CancelledError": "asyncio.CancelledError()",
    "KeyboardInterrupt": "KeyboardInterrupt()",
    "GeneratorExit": "GeneratorExit()",
    "SystemExit": "SystemExit(3)",
    "own BaseException": "Fatal('oh')",
    "group": "BaseExceptionGroup('two', [Fatal('oh'), KeyboardInterrupt()])",
    "unprintable": "Unprintable()",
    "falsy": "Falsy('oh')",
}

# Ways in which a running scene comes to call `mistake`. A signal "knob" changes each second.
PLACES = {
    "run": "mistake()",
    "spawn": "stage.spawn(soon, mistake)",
    "create_task": "asyncio.create_task(soon(mistake))",
    "task group": "async with anyio.create_task_group() as tasks: tasks.start_soon(soon, mistake)",
    "call_later": "asyncio.get_running_loop().call_later(0.1, mistake)",
    "done callback": "asyncio.create_task(anyio.sleep(0.1)).add_done_callback(mistake)",
    "map": "async for _ in knob.map(on_change): pass",
    "combine": "async for _ in combine(on_change, knob): pass",
    "listen": "with knob.listen(on_change): await stage.forever()",
    "follow": "stage.light('logo').show(follow(knob.map(on_change), 'red'))",
    "source opening": "await Signal(1, source=lambda out: source(enter=mistake))",
    "source closing": "await Signal(1, source=lambda out: source(leave=mistake))",
}

KNOB = """\
from lumen import *
class Knob(Scene):
    async def run(self, stage):
        stage.light('status').show('blue')
        stage.signal('knob').set(0)
        async for turn in stage.every(1):
            stage.signal('knob').set(turn)
"""


def users_file(code, mistake="pass"):
    """`code`, which may call `mistake()` to run these statements."""
    return f"{PRELUDE}\ndef mistake(*_):\n{indent(dedent(mistake), '    ')}\n\n{dedent(code)}"


def faulty(body, mistake="pass", base="Scene"):
    """A scene that lights `logo`, and runs `body` half a second later."""
    code = f"""\
class Faulty({base}):
    async def run(self, stage):
        stage.light('logo').show('red')
        await stage.after(0.5)
        knob = stage.signal('knob')
        # From the second value on, it is whoever sets the signal that calls this.
        on_change = lambda turn: mistake() if turn else 1
{indent(dedent(body), " " * 8)}
        await stage.forever()
"""
    return users_file(code, mistake)


def marked_line(path):
    """PATH:LINE of the line that is marked `# here`."""
    (number,) = (n for n, line in enumerate(path.read_text().splitlines(), 1) if line.endswith("# here"))
    return f"{path}:{number}"


async def assert_unharmed(served):
    """The daemon still plays, reloads and puts out."""
    await served.client.play("status", "green", priority=1000)
    await served.client.reload()
    assert await channels(served, "status") == "g"
    await served.client.off()
    assert await channels(served, "status") == ""
