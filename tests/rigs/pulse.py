"""A private PulseAudio server whose null sink is heard on its monitor, as by a microphone."""

import os
import signal
import subprocess
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path

from tests.needs import program

PACKAGES = "libportaudio2 pulseaudio pulseaudio-utils libasound2-plugins"


class Pulse:
    """The server. A program that is run with `env` finds it, and nothing else, through PortAudio."""

    def __init__(self, folder):
        self._folder = folder
        self._server = None
        self._players = []
        config = folder / "asound.conf"
        config.write_text("pcm.!default { type pulse }\nctl.!default { type pulse }\n")
        self.env = os.environ | {
            "HOME": str(folder),
            "XDG_RUNTIME_DIR": str(folder),
            "XDG_CONFIG_HOME": str(folder),
            "DBUS_SESSION_BUS_ADDRESS": f"unix:path={folder}/no-bus",
            "DBUS_SYSTEM_BUS_ADDRESS": f"unix:path={folder}/no-bus",
            "PULSE_SERVER": f"unix:{folder}/socket",
            "PULSE_SOURCE": "rig.monitor",
            "PULSE_SINK": "rig",
            "ALSA_CONFIG_PATH": str(config),
        }

    def start(self):
        options = ["-n", "--daemonize=no", "--exit-idle-time=-1", "--use-pid-file=no", "--disable-shm"]
        options += ["-L", "module-null-sink sink_name=rig rate=48000 channels=1 norewinds=1"]
        options += ["-L", f"module-native-protocol-unix socket={self._folder}/socket auth-anonymous=1"]
        self._server = self._spawn("pulseaudio", *options)
        deadline = time.monotonic() + 60
        while self._spawn("pactl", "info").wait() != 0:
            assert self._server.poll() is None and time.monotonic() < deadline, "pulseaudio did not start"
            time.sleep(0.05)

    def play(self, path, latency=0.1):
        """Start playing a sound file into the sink, and give the player."""
        self._players.append(self._spawn("paplay", f"--latency-msec={1000 * latency:.0f}", str(path)))
        return self._players[-1]

    def record(self, path):
        """Start saving what the sink plays, as raw mono floats at 48 kHz."""
        options = ["--raw", "--format=float32le", "--rate=48000", "--channels=1", "--latency-msec=50"]
        self._players.append(self._spawn("parec", *options, str(path)))

    def overhear(self):
        """Give a pipe on which what the sink plays comes at once, in the same form."""
        options = ["--raw", "--format=float32le", "--rate=48000", "--channels=1", "--latency-msec=5"]
        self._players.append(self._spawn("parec", *options, stdout=subprocess.PIPE))
        return self._players[-1].stdout

    def freeze(self):
        self._server.send_signal(signal.SIGSTOP)

    def thaw(self):
        self._server.send_signal(signal.SIGCONT)

    def kill(self):
        for process in filter(None, [self._server, *self._players]):
            process.kill()
            process.wait()
        self._server, self._players = None, []

    def _spawn(self, name, *arguments, stdout=subprocess.DEVNULL):
        quiet = subprocess.DEVNULL
        command = [program(name, PACKAGES), *arguments]
        return subprocess.Popen(command, env=self.env, stdin=quiet, stdout=stdout, stderr=quiet)


@contextmanager
def pulse_rig():
    """A `Pulse` that has not been started yet, and is killed on leaving."""
    program("pulseaudio", PACKAGES)
    # A socket's path must be short, which pytest's folders are not.
    with tempfile.TemporaryDirectory(prefix="pulse") as folder:
        pulse = Pulse(Path(folder))
        try:
            yield pulse
        finally:
            pulse.kill()
