"""A private desktop session: a session bus, a system bus, and the programs that live on them."""

import json
import os
import queue
import socket
import subprocess
import sys
import tempfile
import threading
import time
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from jeepney import (
    DBusAddress,
    HeaderFields,
    MessageType,
    message_bus,
    new_error,
    new_method_call,
    new_method_return,
    new_signal,
)
from jeepney.io.blocking import open_dbus_connection

from tests.needs import program

PATIENCE = 30  # seconds
NOTIFICATIONS, FEEDBACK = "org.freedesktop.Notifications", "org.sigxcpu.Feedback"
PACKAGES = {"notify-send": "libnotify-bin", "Xvfb": "xvfb", "fbcli": "feedbackd", "dunstctl": "dunst"}

# The limits are those of a real session. There is no folder of services, so nothing starts by itself.
_BUS = """<busconfig>
  <type>session</type>
  <listen>unix:path={}</listen>
  <policy context="default">
    <allow send_destination="*" eavesdrop="true"/><allow eavesdrop="true"/><allow own="*"/>
  </policy>
  <limit name="max_message_size">1000000000</limit>
  <limit name="max_incoming_bytes">1000000000</limit>
  <limit name="max_outgoing_bytes">1000000000</limit>
  <limit name="max_replies_per_connection">50000</limit>
</busconfig>"""


def until(holds, what):
    deadline = time.monotonic() + PATIENCE
    while not (result := holds()):
        assert time.monotonic() < deadline, f"never: {what}"
        time.sleep(0.01)
    return result


def address_of(name):
    """For a service whose object and interface are called as it is."""
    return DBusAddress("/" + name.replace(".", "/"), name, name)


def notify_call(app, *, replaces=0, text="text", hints=None):
    body = (app, replaces, "", text, text, [], hints or {}, -1)
    return new_method_call(address_of(NOTIFICATIONS), "Notify", "susssasa{sv}i", body)


def words_of(params):
    """A request to lumen's daemon, as its name and the words of its data."""
    words = [params["value"]] if "value" in params else params.get("data", {}).values()
    return " ".join(str(word) for word in (params["name"], *words) if word != "")


class Session:
    """A program that is run with `env` finds these buses, and no others."""

    def __init__(self, folder, stack):
        self.folder, self._stack, self._display = folder, stack, None
        self.sysfs, self.socket = folder / "sys", folder / "run/lumen/lumen.sock"
        self.sysfs.mkdir()
        unwanted = ("DISPLAY", "WAYLAND_DISPLAY", "XDG_SESSION_ID", "JOURNAL_STREAM", "NOTIFY_SOCKET")
        self.env = {name: value for name, value in os.environ.items() if name not in unwanted} | {
            **dict.fromkeys(("HOME", "XDG_RUNTIME_DIR", "XDG_CONFIG_HOME", "XDG_STATE_HOME"), str(folder)),
            "DBUS_SESSION_BUS_ADDRESS": f"unix:path={folder}/session",
            "DBUS_SYSTEM_BUS_ADDRESS": f"unix:path={folder}/system",
            "LUMEN_SOCKET": str(self.socket),
            "PULSE_SERVER": f"unix:{folder}/no-sound",
            "CANBERRA_DRIVER": "null",
            "GSETTINGS_BACKEND": "memory",
        }

    def spawn(self, name, *arguments, **options):
        command = [name if "/" in name else program(name, PACKAGES.get(name, name)), *map(str, arguments)]
        quiet = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.DEVNULL)
        process = self._stack.enter_context(subprocess.Popen(command, env=self.env, **quiet | options))
        self._stack.callback(process.kill)
        return process

    def run(self, name, *arguments):
        """What the program prints."""
        return self.spawn(name, *arguments, stdout=subprocess.PIPE, text=True).communicate(timeout=PATIENCE)[
            0
        ]

    def bus(self, which="session"):
        (config := self.folder / f"{which}.conf").write_text(_BUS.format(self.folder / which))
        options = (f"--config-file={config}", "--nofork", "--nosyslog", "--print-address")
        process = self.spawn("dbus-daemon", *options, stdout=subprocess.PIPE)
        assert process.stdout.readline(), "dbus-daemon did not start"
        return process

    def connect(self, which="session"):
        connection = open_dbus_connection(f"unix:path={self.folder / which}", auth_timeout=PATIENCE)
        return self._stack.enter_context(connection)

    def dunst(self):
        if not self._display:
            self._display = self.spawn(
                "Xvfb", "-displayfd", 1, "-nolisten", "tcp", "-noreset", stdout=subprocess.PIPE
            )
            self._stack.callback(self._display.wait)
            self._stack.callback(self._display.terminate)  # so that it removes its socket
            self.env["DISPLAY"] = f":{int(self._display.stdout.readline())}"
        (config := self.folder / "dunstrc").write_text("[urgency_normal]\ntimeout = 0\n")
        return self._serving(NOTIFICATIONS, self.spawn("dunst", "-config", config))

    def feedbackd(self):
        prefix = Path(program("fbcli", "feedbackd")).resolve().parent.parent
        return self._serving(FEEDBACK, self.spawn(str(prefix / "libexec/feedbackd")))

    def service(self, names, answer, which="session"):
        service = Service(self.connect(which), names, answer)
        self._stack.callback(service.stop)
        return service

    def recorder(self):
        recorder = Recorder(self.socket)
        self._stack.callback(recorder.stop)
        return recorder

    def bridge(self, *arguments):
        """`lumen bridge`, with all that it prints in the file `output`."""
        self.output = self.folder / "bridge.log"
        command = ("-m", "lumen", "bridge", "--sysfs", self.sysfs, *arguments)
        with self.output.open("w") as output:
            return self.spawn(sys.executable, *command, stdout=output, stderr=output)

    def wait_for_output(self, words, times=1):
        until(lambda: self.output.read_text().count(words) >= times, f"the bridge says {words!r}")

    def notify(self, app, *arguments):
        """The id that the server gives it."""
        return int(self.run("notify-send", "--print-id", "--app-name", app, *arguments))

    def close_notification(self, number):
        self.connect().send_and_get_reply(
            new_method_call(address_of(NOTIFICATIONS), "CloseNotification", "u", (number,))
        )

    def screen_saver(self, active):
        signal = ("/org/freedesktop/ScreenSaver", "org.freedesktop.ScreenSaver.ActiveChanged")
        self.run("dbus-send", "--session", "--type=signal", *signal, f"boolean:{str(active).lower()}")

    def _serving(self, name, process):
        bus = self.connect()
        until(lambda: bus.send_and_get_reply(message_bus.NameHasOwner(name)).body[0], f"{name} is there")
        return process


class Service:
    """Owns names, and answers each call with `answer(member, *arguments)`: a signature and values, or None."""

    def __init__(self, connection, names, answer):
        self._connection, self._answer = connection, answer
        for name in names:
            connection.send_and_get_reply(message_bus.RequestName(name))
        self._thread = threading.Thread(target=self._serve)
        self._thread.start()

    def emit(self, path, interface, member, signature=None, *body, to=None):
        signal = new_signal(DBusAddress(path, interface=interface), member, signature, body)
        if to:
            signal.header.fields[HeaderFields.destination] = to
        self._connection.send(signal)

    def stop(self):
        with suppress(OSError):
            self._connection.sock.shutdown(socket.SHUT_RDWR)
        self._thread.join()

    def _serve(self):
        with suppress(OSError):
            while call := self._connection.receive():
                if call.header.message_type is MessageType.method_call:
                    self.caller = call.header.fields[HeaderFields.sender]
                    found = self._answer(call.header.fields[HeaderFields.member], *call.body)
                    self._connection.send(
                        new_method_return(call, found[0], found[1:])
                        if found
                        else new_error(call, "org.freedesktop.DBus.Error.Failed")
                    )


class Recorder:
    """Stands in for lumen's daemon, for one connection. `received` has every byte that it was sent."""

    def __init__(self, path):
        self.received, self._requests, self._path = b"", queue.Queue(), path
        path.parent.mkdir(parents=True, exist_ok=True)
        self._sockets = [socket.create_server(str(path), family=socket.AF_UNIX)]
        self._thread = threading.Thread(target=self._serve)
        self._thread.start()

    def next(self):
        return words_of(self._requests.get(timeout=PATIENCE)["params"])

    def stop(self):
        for each in self._sockets:
            with suppress(OSError):
                each.shutdown(socket.SHUT_RDWR)
        self._thread.join()
        while self._sockets:
            self._sockets.pop().close()
            self._path.unlink(missing_ok=True)

    def _serve(self):
        with suppress(OSError):
            self._sockets.append(client := self._sockets[0].accept()[0])
            with client.makefile("rb") as lines:
                for line in lines:
                    self.received += line
                    request = json.loads(line)
                    client.sendall(b'{"jsonrpc": "2.0", "id": %d, "result": null}\n' % request["id"])
                    self._requests.put(request)


@contextmanager
def session_rig():
    """A `Session` in which nothing runs yet. All that it starts is killed on leaving."""
    # A socket's path must be short, which pytest's folders are not.
    with tempfile.TemporaryDirectory(prefix="session") as folder, ExitStack() as stack:
        yield Session(Path(folder), stack)
