"""SIGTERM and SIGHUP, sent to a real daemon whose users' code misbehaves."""

import signal
import sys

import pytest

from tests.boundary.mistakes import users_file
from tests.boundary.unruly import BODIES, Lamp, unruly
from tests.daemon.home import PATIENCE, until

# With these waits at an hour, a daemon that sits out either of them fails the test, on a machine of any speed.
PATIENT_DAEMON = """
import functools, sys
import lumen.cli
from lumen.boundary import watchdog
watchdog.STUCK = 3600
if '--watch' in sys.argv:
    import watchfiles
    watchfiles.awatch = functools.partial(watchfiles.awatch, rust_timeout=3_600_000)
lumen.cli.main(['run', *sys.argv[1:]])
"""


@pytest.fixture
def lit(home):
    """Says whether the board's one LED is on."""
    lamp = Lamp(home.folder / "leds")
    home.write("board.toml", f"version = 1\n{lamp.tables}")
    return lamp.lit


def start_lit(home, lit, body, *arguments):
    home.write("scenes/faulty.py", unruly(body))
    daemon = home.spawn("--scene", "faulty", *arguments, command=(sys.executable, "-c", PATIENT_DAEMON))
    until(lit)
    return daemon


def assert_sigterm_ends_it(daemon, lit):
    daemon.terminate()
    assert (daemon.wait(PATIENCE), lit()) == (0, False)


@pytest.mark.parametrize("body", BODIES.values(), ids=BODIES)
def test_sigterm_leaves_it_dark_whatever_a_scene_is_doing(home, lit, body):
    daemon = start_lit(home, lit, body)
    (raw := home.raw()).socket.sendall(b'{"jsonrpc": "2.0", "method": "emit", "params": ["go"]}\n')
    until((home.config / "scenes/begun").exists)
    raw.socket.close()
    assert_sigterm_ends_it(daemon, lit)


def test_sigterm_leaves_it_dark_while_a_file_blocks_a_reload(home, lit):
    daemon = start_lit(home, lit, "pass")
    home.write("scenes/slow.py", unruly("pass") + "block()")
    daemon.send_signal(signal.SIGHUP)
    until((home.config / "scenes/begun").exists)
    assert_sigterm_ends_it(daemon, lit)


def test_sigterm_does_not_wait_for_the_watcher_of_files(home, lit):
    daemon = start_lit(home, lit, "pass", "--watch")
    until(lambda: "watching" in home.log())
    home.client().status()  # the loop has turned since, so the watcher's thread is under way
    assert_sigterm_ends_it(daemon, lit)


def test_sighup_sets_aside_a_plugin_that_lacks_a_comma(home, lit):
    daemon = start_lit(home, lit, "pass")
    client = home.client()
    code = "def siren(): return solid('blue')\nclass Police(Plugin):\n    effects = (siren)"
    path = home.write("plugins/police.py", users_file(code))
    daemon.send_signal(signal.SIGHUP)
    until(lambda: str(path) in client.status().failures)
    assert lit()
    assert_sigterm_ends_it(daemon, lit)
