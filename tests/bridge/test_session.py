"""`lumen bridge` as a process, on private buses, beside the real programs."""

import os
import subprocess
import sys
import time
from pathlib import Path

from click.testing import CliRunner
from jeepney import message_bus

from lumen.cli import main
from tests.needs import ROOT, program
from tests.rigs.session import NOTIFICATIONS, notify_call, until

LOGIND, PROPERTIES = "org.freedesktop.login1", "org.freedesktop.DBus.Properties"
MUTTER = "org.gnome.Mutter.DisplayConfig"
OURS, ANOTHER = "/org/freedesktop/login1/session/_32", "/org/freedesktop/login1/session/_37"


def switches(process):
    statuses = [file.read_text() for file in Path(f"/proc/{process.pid}/task").glob("*/status")]
    return sum(
        int(line.split()[1]) for text in statuses for line in text.splitlines() if "ctxt_switches" in line
    )


def wait_for_rest(process):
    def rests():
        before = switches(process)
        time.sleep(1.1)
        return switches(process) == before

    until(rests, "the bridge rests")


def listening(session, *arguments):
    daemon, bridge = session.recorder(), session.bridge(*arguments)
    session.wait_for_output("listening for notifications")
    return daemon, bridge


def test_notifications_beside_dunst_and_their_text_goes_nowhere(session):
    session.bus()
    daemon, bridge = listening(session, "--verbose")
    session.run("notify-send", "CANARY")
    session.wait_for_output("found no notification server")
    session.connect().send(notify_call("Direct", text="CANARY"))
    assert daemon.next() == "notification direct normal"

    dunst = session.dunst()
    number = session.notify("Chat", "-c", "im.received", "-u", "critical", "-t", 50, "CANARY", "CANARY")
    assert daemon.next() == "notification chat im.received critical"
    until(lambda: session.run("dunstctl", "count", "history").strip() == "1", "the popup expires")
    session.notify("Volume", "-h", "int:value:40", "CANARY")
    session.notify("Player", "--transient", "CANARY")
    session.notify("Mail", "CANARY")
    assert daemon.next() == "notification mail normal"
    session.close_notification(number)
    assert daemon.next() == "notification.done chat im.received critical"
    session.notify("Mail", "CANARY")  # dunst stacks it on its duplicate
    assert daemon.next() == "notification mail normal"
    session.run("dunstctl", "close-all")
    assert daemon.next() == "notification.done mail normal"

    session.notify("Old", "CANARY")
    assert daemon.next() == "notification old normal"
    dunst.kill()
    dunst.wait()
    session.dunst()
    number = session.notify("New", "CANARY")
    assert daemon.next() == "notification new normal"
    session.run("dunstctl", "close-all")
    assert daemon.next() == "notification.done new normal"

    maps = Path(f"/proc/{bridge.pid}/maps").read_text()
    assert "numpy" not in maps and "libssl" not in maps
    bridge.terminate()
    assert bridge.wait() == 0
    output = session.output.read_text()
    assert 'notification app="chat" desktop="" category="im.received" urgency="critical"\n' in output
    assert "canary" not in (output + daemon.received.decode()).lower()


def test_feedback_beside_feedbackd(session):
    session.bus()
    session.feedbackd()
    daemon, _ = listening(session)
    for event, *options in (("phone-missed-call",), ("no-such-event", "-t", 1)):
        session.spawn("fbcli", "-E", event, *options, stdin=subprocess.PIPE).wait()
        assert daemon.next() == f"feedback org.sigxcpu.fbcli {event}"
    # feedbackd has no LED here, and has ended both at once. Only the one with a timeout is done.
    assert daemon.next() == "feedback.done org.sigxcpu.fbcli no-such-event"


def test_it_waits_without_waking_and_comes_back_with_the_bus_and_the_daemon(session):
    bridge = session.bridge()
    session.wait_for_output("waiting for", 4)
    wait_for_rest(bridge)
    bus = session.bus()
    session.wait_for_output("listening for notifications")
    server = session.service([NOTIFICATIONS], lambda *_: ("u", 1))
    session.connect().send_and_get_reply(notify_call("early"))
    daemon = session.recorder()
    assert daemon.next() == "notification early normal"

    server.stop()
    bus.kill()
    bus.wait()
    session.bus()
    session.wait_for_output("listening for notifications", 2)
    session.service(["org.gnome.ScreenSaver"], lambda *_: ("b", True))
    assert daemon.next() == "screen off"
    daemon.stop()
    daemon = session.recorder()
    assert [daemon.next(), daemon.next()] == ["screen off", "notification early normal"]
    wait_for_rest(bridge)


def test_the_screen_by_logind_and_gnome(session):
    def logind_answers(member, *arguments):
        if (member, *arguments) == ("GetSession", "auto"):
            return "o", OURS
        return "a{sv}", {"Type": ("s", "wayland"), "LockedHint": ("b", True), "IdleHint": ("b", False)}

    def hint(name, value, path=OURS):
        logind.emit(
            path, PROPERTIES, "PropertiesChanged", "sa{sv}as", f"{LOGIND}.Session", {name: ("b", value)}, []
        )

    def power(mode):
        shell.emit(
            "/", PROPERTIES, "PropertiesChanged", "sa{sv}as", MUTTER, {"PowerSaveMode": ("i", mode)}, []
        )

    session.bus()
    session.bus("system")
    logind = session.service([LOGIND], logind_answers, "system")
    daemon, _ = listening(session)
    assert daemon.next() == "screen locked"

    stranger = session.service([], None, "system")
    stranger.emit(OURS, f"{LOGIND}.Session", "Unlock")
    stranger.emit(OURS, f"{LOGIND}.Session", "Unlock", to=logind.caller)
    hint("LockedHint", False, ANOTHER)
    shell = session.service([MUTTER], lambda *_: ("v", ("i", 3)))
    assert daemon.next() == "screen off"
    for act, state in (
        (lambda: power(0), "locked"),
        (lambda: hint("LockedHint", False), "on"),
        (lambda: hint("IdleHint", True), "dimmed"),
        (lambda: hint("IdleHint", False), "on"),
        (lambda: logind.emit(OURS, f"{LOGIND}.Session", "Lock"), "locked"),
        (lambda: logind.emit(OURS, f"{LOGIND}.Session", "Unlock"), "on"),
    ):
        act()
        assert daemon.next() == f"screen {state}"


def test_the_screen_by_sysfs_until_a_saver_speaks_and_again_when_it_goes(session):
    (panel := session.sysfs / "class/backlight/panel").mkdir(parents=True)
    (panel / "bl_power").write_text("4\n")
    daemon = session.recorder()
    session.bridge()
    assert daemon.next() == "screen off"
    (panel / "bl_power").write_text("0\n")
    assert daemon.next() == "screen on"
    session.bus()
    saver = session.service(["org.freedesktop.ScreenSaver"], lambda *_: ("b", True))
    assert daemon.next() == "screen off"
    saver.stop()
    assert daemon.next() == "screen on"
    names = session.connect().send_and_get_reply(message_bus.ListNames()).body[0]
    assert [name for name in names if not name.startswith(":")] == ["org.freedesktop.DBus"]


def test_a_panel_that_changes_silently_is_polled_on_request(session):
    (panel := session.sysfs / "class/drm/card0-DSI-1").mkdir(parents=True)
    (hidden := session.folder / "dpms").write_text("Off\n")
    (panel / "dpms").symlink_to(hidden)  # so that inotify hears nothing
    session.env["DBUS_SESSION_BUS_ADDRESS"] = "autolaunch:"
    daemon = session.recorder()
    session.bridge("--poll", 0.1)
    assert daemon.next() == "screen off"
    hidden.write_text("On\n")
    assert daemon.next() == "screen on"
    assert "names no Unix socket" in session.output.read_text()


def test_without_jeepney_it_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "jeepney", None)
    result = CliRunner().invoke(main, ["bridge"])
    assert result.exit_code == 1
    assert "lumen-lighting[dbus]" in result.stderr


def test_systemd_takes_the_unit(tmp_path):
    template = (ROOT / "lumen/daemon/system/templates/lumen-bridge.service").read_text()
    (unit := tmp_path / "lumen-bridge.service").write_text(template.replace("$lumen", sys.executable))
    nowhere = dict.fromkeys(
        ("DBUS_SESSION_BUS_ADDRESS", "DBUS_SYSTEM_BUS_ADDRESS"), f"unix:path={tmp_path}/none"
    )
    for check in (("verify", "--recursive-errors=no"), ("security", "--offline=true", "--threshold=60")):
        command = [program("systemd-analyze", "systemd"), "--user", *check, unit]
        done = subprocess.run(command, env=os.environ | nowhere, capture_output=True, text=True)
        assert done.returncode == 0, done.stdout + done.stderr
