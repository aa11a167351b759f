"""`lumen run` and the commands, as real processes."""

import json
import os
import pty
import signal
import socket
import subprocess
import sys
import time

import pytest
from click.testing import CliRunner

from lumen.cli import main
from tests.daemon.home import ONE_CHIP, PATIENCE, scene, until

GLOW = scene("Glow", "await stage.light('status').play('red')")


def lumen(*arguments):
    return CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)


def effect_on(client, light):
    return [claim.effect for claim in client.status().lights[light].claims]


def test_a_session_at_the_command_line(home):
    home.write("scenes/glow.py", GLOW)
    daemon = home.spawn("--plugin", "notify", "--scene", "glow", "--trace", home.folder / "trace")
    client = home.client()
    assert "glow (priority 0)" in lumen("scenes").stdout
    assert lumen("start", "charging", "color=blue").stdout == "charging\n"
    played = lumen("play", "status", "red", "--priority", "-1", "--for", "1000")
    assert (played.stdout, played.stderr) == (
        "status-1\n",
        "hidden on status: charging has a higher priority (20)\n",
    )
    assert lumen("play", "keys", "blink(white, on=0.02, off=0.02, times=1)", "--wait").exit_code == 0
    assert (lumen("dim", "40%").exit_code, lumen("dim").stdout) == (0, "0.4\n")
    for command in ("sim lux 2", "sim temperature -5", "sim press power", "emit call", "reload", "stop glow"):
        assert lumen(*command.split()).exit_code == 0
    report = lumen("status").stdout
    assert report.startswith("the built-in handheld, simulated, dimmer 0.4")
    assert "notify-call has a higher priority (80)" in report
    assert "indicator  LP5521 on sim: ok" in report
    assert set(json.loads(lumen("status", "--json").stdout)["jobs"]) == {
        "notify",
        "notify-call",
        "charging",
        "status-1",
    }
    for mistake in (
        "play stauts red",
        "start charging period",
        "dim 2",
        "dim 0,5",
        "stop glow",
        "sim lux nan",
    ):
        assert lumen(*mistake.split()).exit_code == 2

    assert (lumen("signal", "screen", "Off").output, lumen("signal", "screen").stdout) == ("", "off\n")
    assert "Nothing listens to cold" in lumen("signal", "cold", "-5.5").stderr
    assert lumen("signal").stdout == "screen  off\ncold    -5.5\n"
    assert [lumen("signal", *words).exit_code for words in (["scren"], ["screen", "of"])] == [2, 2]
    assert lumen("status").stdout.partition("\n")[0].endswith("screen off")
    home.write("lumen.toml", '[plugins.notify]\nrules = [{ light = "rng" }]')
    refused = lumen("reload")
    assert (refused.exit_code, 'notify runs on as it was: no light called "rng"' in refused.stderr) == (
        2,
        True,
    )
    home.write("lumen.toml", "")

    code = "import sys, lumen.cli; lumen.cli.main(['play', 'fun', 'white'], standalone_mode=False); print(*sys.modules)"
    loaded = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, check=True
    ).stdout.split()
    assert not {"numpy", "anyio", "msgspec", "lumen.engine"} & set(loaded)

    watcher = home.spawn("events", command=(sys.executable, "-m", "lumen", "watch"), stdout=subprocess.PIPE)
    until(lambda: client.emit("ping", {"n": 1}) == 2)
    assert json.loads(watcher.stdout.readline()) == {
        "topic": "events",
        "data": {"name": "ping", "data": {"n": 1}},
    }
    assert lumen("off").exit_code == 0
    assert list(client.status().jobs) == ["notify"]

    daemon.send_signal(signal.SIGINT)
    assert (daemon.wait(PATIENCE), watcher.wait(PATIENCE)) == (0, 1)
    assert "built-in simulated handheld" in home.log()
    assert "Traceback" not in home.log()
    assert json.loads((home.folder / "trace").read_text().splitlines()[0]).keys() == {
        "t",
        "chip",
        "op",
        "register",
        "data",
    }
    gone = lumen("status")
    assert (gone.exit_code, "start one with `lumen run`" in gone.stderr) == (1, True)
    assert not any(line.startswith("glow") for line in lumen("scenes").stdout.splitlines())


def test_under_systemd_it_says_ready_feeds_the_watchdog_and_reloads_on_sighup(home, monkeypatch):
    home.write("board.toml", ONE_CHIP)
    systemd = home.enter_context(socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM))
    systemd.bind(str(home.folder / "notify"))
    systemd.settimeout(PATIENCE)
    (log := home.folder / "log").touch()
    monkeypatch.setenv("NOTIFY_SOCKET", str(home.folder / "notify"))
    monkeypatch.setenv("WATCHDOG_USEC", "400000")
    monkeypatch.setenv("JOURNAL_STREAM", f"{log.stat().st_dev}:{log.stat().st_ino}")
    daemon = home.spawn()
    assert [systemd.recv(99) for _ in range(3)] == [b"READY=1", b"WATCHDOG=1", b"WATCHDOG=1"]
    client = home.client()

    home.write("board.toml", "version = ")
    daemon.send_signal(signal.SIGHUP)
    until(lambda: "reload" in client.status().failures)
    assert list(client.status().lights) == ["status"]
    home.write("board.toml", ONE_CHIP.replace("status", "lamp"))
    daemon.send_signal(signal.SIGHUP)
    until(lambda: list(client.status().lights) == ["lamp"])

    systemd.setblocking(False)
    with pytest.raises(BlockingIOError):
        while systemd.recv(99) == b"WATCHDOG=1":
            pass
    systemd.settimeout(PATIENCE)
    daemon.terminate()
    until(lambda: systemd.recv(99) == b"STOPPING=1")
    assert daemon.wait(PATIENCE) == 0
    assert home.log().startswith("<6>ready")
    assert "\n<3>not reloaded: " in home.log()


def test_row_9_closing_the_terminal_ends_it_cleanly(home):
    home.write("board.toml", ONE_CHIP)
    terminal, its_end = pty.openpty()
    daemon = home.spawn(stderr=its_end)
    os.close(its_end)
    assert b"ready" in os.read(terminal, 999)
    os.close(terminal)
    daemon.send_signal(signal.SIGHUP)
    assert daemon.wait(PATIENCE) == 0
    assert not home.socket.exists()


def test_watch_reloads_on_save_and_a_bad_edit_leaves_the_old_running(home):
    home.write("board.toml", ONE_CHIP)
    (path := home.folder / "mine/glow.py").parent.mkdir()
    path.write_text(GLOW)
    home.spawn("--scenes", path.parent, "--scene", "glow", "--watch")
    client = home.client()
    while effect_on(client, "status") != ["solid(blue)"]:  # the first save may come before it watches
        path.write_text(GLOW.replace("red", "blue"))
        time.sleep(0.2)
    path.write_text("class Glow(")
    until(lambda: str(path) in client.status().failures)
    assert effect_on(client, "status") == ["solid(blue)"]


def test_a_missing_bus_ends_it_with_advice_and_a_mistake_with_2(home):
    home.write("board.toml", ONE_CHIP.replace('"sim"', '"i2c:9999"'))
    assert home.spawn().wait(PATIENCE) == 1
    assert "lumen: indicator (LP5521, i2c:9999, 0x32): /dev/i2c-9999 does not exist" in home.log()
    assert lumen("run", "--config", home.folder / "absent").exit_code == 2
    assert "Traceback" not in home.log()
