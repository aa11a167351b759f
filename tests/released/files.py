"""What lumen makes of a release's board.toml, lumen.toml and state.json."""

import json
import shutil
import time
from unittest.mock import patch

import anyio
from click.testing import CliRunner

from lumen.cli import main

TIME_LEFT = 100  # seconds, of the kept effect that has a duration


def board_as_understood(release):
    result = CliRunner().invoke(main, ["check", "--board", str(release / "config/board.toml"), "--json"])
    assert result.exit_code == 0, result.output
    return json.loads(result.stdout)


def install(release, home):
    shutil.copytree(release / "config", home.config)
    home.state.mkdir(parents=True)
    shutil.copy(release / "state.json", home.state)


async def daemon_as_started(release, home, *, watch=True):
    """What a daemon on these files does: soon after its start and, with `watch`, once the timed effect is over."""
    saved = json.loads((release / "state.json").read_text())
    (until,) = (kept["until"] for kept in saved["kept"].values() if "until" in kept)
    with patch.object(time, "time", lambda: until - TIME_LEFT):
        async with home.serve(simulate=True) as served:
            daemon = served.daemon
            seen = {
                "audio": [daemon.config.audio.source, daemon.config.audio.delay],
                "memory": {name: dict(daemon.engine.memory(name)) for name in saved["memory"]},
            }
            await anyio.sleep(TIME_LEFT - 10)
            seen["soon"] = _showing(await served.client.status())
            if watch:
                await anyio.sleep(20)
                seen["later"] = sorted((await served.client.status()).jobs)
            else:  # so that the state is written again
                await served.client.dim(0)
                await served.client.dim(saved["dimmer"])
    return seen


def _showing(status):
    return {
        "dimmer": status.dimmer,
        "jobs": {
            name: f"{job.kind} at {job.priority}: {job.error or 'ok'}" for name, job in status.jobs.items()
        },
        "set aside": sorted(status.failures),
        "streamed": [name for name, light in status.lights.items() if light.engine == "stream"],
        "claims": {
            name: [f"{claim.owner} at {claim.priority}: {claim.effect}" for claim in light.claims]
            for name, light in status.lights.items()
        },
    }
