import os

from lumen import Scene


class Crash(Scene):
    async def run(self, stage):
        os._exit(1)
