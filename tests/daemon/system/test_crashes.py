"""Daemons that die without warning."""

import os
import random
import signal
import subprocess
import sys
import threading
from contextlib import suppress
from itertools import count
from pathlib import Path

import pytest

from lumen import InputError
from lumen.daemon.blocking import NoDaemonError
from tests.daemon.home import ONE_CHIP, scene, until

BOARD = ONE_CHIP.replace('"lp5521"', '"lp55281"\nr_rgb = 8200').replace('"r", "g", "b"', '"r1", "g1", "b1"')
DIE = "os.kill(os.getpid(), 9)"


class Forks:
    def __init__(self, home):
        command = (sys.executable, Path(__file__).with_name("forks.py"))
        self._server = home.spawn(command=command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)
        self._pid = None
        home.callback(lambda: self._pid and self.end())

    def start(self, arguments=""):
        print(arguments, file=self._server.stdin, flush=True)
        self._pid = int(self._server.stdout.readline())

    def wait(self):
        code, self._pid = int(self._server.stdout.readline()), None
        return code

    def end(self, how=signal.SIGKILL):
        with suppress(ProcessLookupError):
            os.kill(self._pid, how)
        return self.wait()


@pytest.fixture
def forks(home):
    home.write("board.toml", BOARD)
    return Forks(home)


def test_row_17_two_hundred_kills_at_random_moments_lose_nothing_that_was_saved(home, forks):
    chance, serials = random.Random(17), count(1)
    confirmed = sent = 0
    for round_ in range(200):
        forks.start()
        if round_ % 10 == 9:  # while it starts
            threading.Event().wait(chance.uniform(0, 0.02))
            forks.end()
            continue
        with home.client() as client:
            status = client.status()
            kept = status.jobs["kept"].priority if round_ else 0
            assert confirmed <= kept <= sent
            assert status.dimmer == (0.5 if round_ else 1)
            client.dim(0.5)
            client.play("status", "red", confirmed := (sent := next(serials)), keep=True, name="kept")
            killer = threading.Timer(chance.uniform(0, 0.006), forks.end)
            killer.start()
            with suppress(NoDaemonError):
                for sent in serials:
                    client.play("status", "red", sent, keep=True, name="kept")
                    confirmed = sent
            killer.join()
    assert not list(home.state.glob("*damaged*"))


def test_row_18_what_took_the_daemon_down_is_not_started_again_until_a_reload(home, forks):
    home.write("plugins/bomb.py", scene("Bomb", DIE, "Plugin"))
    home.write("plugins/good.py", scene("Good", "await stage.light('status').play('red')", "Plugin"))
    home.write("scenes/mine.py", scene("Mine", f"await anext(stage.events('step')); {DIE}"))
    poison = home.write("scenes/poison.py", f"import os; {DIE}")
    home.write("lumen.toml", "[plugins.bomb]\n[plugins.good]")
    for _ in ("the file", "the plugin"):
        forks.start()
        assert forks.wait() == -9
    forks.start()
    with home.client() as client, suppress(NoDaemonError):
        client.start("mine", keep=True)
        client.emit("step")
    assert forks.wait() == -9

    forks.start("--scene mine")
    assert set(home.client().status().failures) == {str(poison), "bomb", "mine"}
    assert forks.end(signal.SIGTERM) == 0
    forks.start()
    client = home.client()
    assert list(client.status().jobs) == ["good"]
    with pytest.raises(InputError, match="when the daemon died"):
        client.start("mine")

    poison.unlink()
    home.write("plugins/bomb.py", scene("Bomb", "await stage.forever()", "Plugin"))
    client.reload()
    until(lambda: set(client.status().jobs) == {"good", "bomb", "mine"})
    assert not client.status().failures
    assert home.saved()["quarantine"] == []
