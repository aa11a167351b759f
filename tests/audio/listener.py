"""Run `pulse` on the simulated handheld in real time, and report its state until stdin closes."""

import json
import sys

import anyio

from lumen.audio import audio_source
from lumen.testing import open_rig


async def report(rig):
    while True:
        print(json.dumps({"health": rig.engine.audio.health, "lit": not rig.is_dark("status")}), flush=True)
        await rig.skip(0.05)


async def main():
    async with open_rig() as rig, anyio.create_task_group() as tasks:
        rig.engine.audio.use(audio_source(sys.argv[1], aloud=True))
        await rig.start("pulse")
        tasks.start_soon(report, rig)
        await anyio.wait_readable(sys.stdin.fileno())
        tasks.cancel_scope.cancel()


if __name__ == "__main__":
    anyio.run(main)
