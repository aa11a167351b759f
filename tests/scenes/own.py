"""A small rig with scenes that a test has written."""

from lumen.testing import open_rig
from tests.daemon.home import TWO_LIGHTS


def open_rig_with(scenes, folder):
    """The text of the `scenes` is saved as mine.py in `folder`."""
    (folder / "mine.py").write_text(scenes)
    (folder / "board.toml").write_text(TWO_LIGHTS)
    return open_rig(folder / "board.toml", folders=[folder])
