"""A release's board.toml, lumen.toml and state.json open whole: nothing in them is refused, dropped or misread."""

import json

import pytest

from tests.released.files import board_as_understood, daemon_as_started, install
from tests.released.listing import RELEASES

pytestmark = pytest.mark.parametrize("release", RELEASES, ids=lambda release: release.name)


def released_part(current, released):
    """`current` without the keys that have been added since."""
    if isinstance(current, dict) and isinstance(released, dict):
        return {key: released_part(value, released[key]) for key, value in current.items() if key in released}
    return current


def test_every_key_of_the_board_means_what_it_did(release):
    released = json.loads((release / "board.json").read_text())
    assert released_part(board_as_understood(release), released) == released


@pytest.mark.anyio
async def test_a_daemon_on_the_released_files_does_what_that_release_did(release, home):
    install(release, home)
    released = json.loads((release / "daemon.json").read_text())
    assert await daemon_as_started(release, home) == released
    assert not list(home.state.glob("*damaged*"))


@pytest.mark.anyio
async def test_nothing_is_lost_when_the_state_is_written_again(release, home):
    install(release, home)
    before = (home.state / "state.json").stat().st_mtime_ns
    await daemon_as_started(release, home, watch=False)
    assert (home.state / "state.json").stat().st_mtime_ns != before
    assert await daemon_as_started(release, home) == json.loads((release / "daemon.json").read_text())
