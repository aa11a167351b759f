"""`lumen run --scene auto --audio mic`, as a real process that hears a PulseAudio null sink."""

import os
import re
import time
from itertools import groupby

import soundfile

from lumen.audio.score import RATE, start_of
from tests.daemon.conftest import home  # noqa: F401
from tests.daemon.home import until
from tests.rigs.pulse import pulse_rig
from tests.scenes.test_auto import groove

# It puts each beat among the lines of the log, so that the order tells where in a bar the scene changed.
WITNESS = """
import os
from lumen import Plugin
class Witness(Plugin):
    async def run(self, stage):
        async for beat in stage.audio.beats():
            os.write(2, f"beat {beat.in_bar}\\n".encode())
"""


def test_it_plays_a_piece_changes_scene_on_a_bar_line_and_then_idles(home):  # noqa: F811
    soundfile.write(piece := home.folder / "piece.wav", groove(start_of("break")), RATE)
    home.write("plugins/witness.py", WITNESS)
    seen = []

    def playing():
        jobs = client.status().jobs
        assert not any(job.error for job in jobs.values())
        (name,) = (name.removeprefix("auto/") for name in jobs if name.startswith("auto/"))
        seen.append(name)
        return name

    with pulse_rig() as pulse:
        pulse.start()
        environment = pulse.env | {key: os.environ[key] for key in home.environment}
        home.spawn("--scene", "auto", "--audio", "mic", "--plugin", "witness", env=environment)
        client = home.client()
        until(lambda: "capturing" in client.status().inputs["audio"])
        assert playing() == "ambient"
        player = pulse.play(piece)
        while player.poll() is None:
            playing()
            time.sleep(0.25)
        until(lambda: time.sleep(0.25) or playing() == "ambient")
        log = home.log()

    changes = re.findall(r"auto: ([^:]*): (\S+)", log)
    assert [why.split(",")[0] for why, _ in changes[:2]] == ["no music", "music"]
    assert [scene for _, scene in changes].index("ambient", 1) == len(changes) - 1
    assert [name for name, _ in groupby(seen)] == [scene for _, scene in changes]
    beats_before = re.findall(r"beat (\d)\n\S+ auto: \d bars", log)
    assert beats_before and set(beats_before) == {"0"}
    assert len(beats_before) == len(re.findall(r"auto: \d bars", log))
