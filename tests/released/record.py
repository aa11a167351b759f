"""Records what the importable lumen promises, as a release: `python -m tests.released.record VERSION COMMIT`.

First copy the last release's `config` folder into `VERSION/`, and add every new key to its files. Add new modules
and reached objects to surface.py, and new outputs to outputs.py. A recorded release is never edited.
"""

import json
import os
import shutil
import sys
from contextlib import contextmanager, suppress
from pathlib import Path
from tempfile import TemporaryDirectory

import anyio

from lumen.bus.clock import VirtualLoop
from lumen.daemon.blocking import NoDaemonError
from tests.daemon.home import PATIENCE, Home
from tests.released import files
from tests.released.listing import HERE, text_of
from tests.released.outputs import json_surface
from tests.released.surface import command_surface, python_surface


def record(release, commit):
    (release / "commit").write_text(f"{commit}\n")
    (release / "python.txt").write_text(text_of(python_surface(brief=True)))
    (release / "commands.txt").write_text(text_of(command_surface()))
    with _home() as home:
        (release / "json.txt").write_text(text_of(json_surface(home)))
    with _home() as home:
        shutil.copytree(release / "config", home.config)
        _fill_the_state(home)
        shutil.copy(home.state / "state.json", release)
    with _home() as home:
        files.install(release, home)
        daemon = anyio.run(
            files.daemon_as_started, release, home, backend_options={"loop_factory": VirtualLoop}
        )
    (release / "daemon.json").write_text(json.dumps(daemon, indent=1) + "\n")
    (release / "board.json").write_text(_a_line_for_each_table(files.board_as_understood(release)))


def _fill_the_state(home):
    """Two lives of a real daemon. A scene kills the first, so that the second sets it aside."""
    first = home.spawn("--simulate")
    with suppress(NoDaemonError):
        home.client().start("crash")
    first.wait(PATIENCE)
    second, client = home.spawn("--simulate"), home.client()
    client.dim(0.4)
    client.play("status", "breathe(teal, period=3)", priority=5, duration=3600, name="timed", keep=True)
    client.play("left", "blink(red)", engine="stream", tolerance=7, keep=True)
    client.play("right", "fade(black, blue, 1)", hold=True, name="held", keep=True)
    client.play("ring", "orange", name="older", keep=True)
    client.play("ring", "purple", name="newer", keep=True)
    client.start("charging", {"period": 6, "priority": 25}, keep=True)
    client.start("low-battery", {"color": "pink", "lights.status": "status"}, keep=True)
    client.emit("remember", {"color": "gold", "nested": {"list": [1, 2.5, None, True], "text": "é"}})
    second.terminate()
    second.wait(PATIENCE)


def _a_line_for_each_table(board):
    def part(value):
        if not isinstance(value, dict):
            return json.dumps(value)
        return "{\n" + ",\n".join(f'  "{name}": {json.dumps(one)}' for name, one in value.items()) + "\n }"

    return "{\n" + ",\n".join(f' "{key}": {part(value)}' for key, value in board.items()) + "\n}\n"


@contextmanager
def _home():
    with TemporaryDirectory(prefix="lumen-") as folder, Home(Path(folder)) as home:
        os.environ.update(home.environment)
        yield home


if __name__ == "__main__":
    _, version, commit = sys.argv
    record(HERE / version, commit)
