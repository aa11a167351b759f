"""The config folder that random histories are played on, and the ways in which they edit it."""

from dataclasses import dataclass, field, replace
from itertools import pairwise

BOARD = """
version = 1
chips.indicator = {{ type = "lp5521", bus = "sim" }}
chips.halo = {{ type = "lp55281", bus = "sim", r_rgb = 8200 }}
lights.status = {{ chip = "indicator", outputs = ["r", "g", "b"], max_ma = {max_ma} }}
lights.left = {{ chip = "halo", outputs = ["r1", "g1", "b1"] }}
lights.right = {{ chip = "halo", outputs = ["r2", "g2", "b2"] }}
groups.front = ["status", "left"]
groups.sides = ["left", "right"]
"""

SCENE = """
from lumen import Color, Scene

class {name}(Scene):
    light: str = "status"
    color: Color = Color("{color}")
    lasts: float | None = None
    fails: bool = False

    async def run(self, stage):
        stage.light(self.light).show(self.color)
        if self.lasts is None:
            await stage.forever()
        if self.lasts:
            await stage.after(self.lasts)
        if self.fails:
            raise RuntimeError("as it was told to")
"""

PLUGIN = """
from lumen import Plugin

class Parent(Plugin):
    async def run(self, stage):
        async for event in stage.events("child.*"):
            if event.name == "child.start":
                stage.start(event.data["scene"], **event.data["parameters"])
            else:
                stage.stop(event.data["scene"])
"""

SCENES = ("ember", "frost")
COLORS = {
    "red": (1, 0, 0),
    "#00ff00": (0, 1, 0),
    "blue": (0, 0, 1),
    "#ffff00": (1, 1, 0),
    "#00ffff": (0, 1, 1),
    "#ff00ff": (1, 0, 1),
}


@dataclass(frozen=True)
class Files:
    """What can differ in the config folder. A scene's colour is in its code, unless lumen.toml sets it."""

    code: dict = field(default_factory=lambda: dict(zip(SCENES, COLORS, strict=False)))
    settings: dict = field(default_factory=dict)
    max_ma: int = 10

    def of(self, scene):
        return self.code[scene], self.settings.get(scene)

    def recolored(self, scene):
        following = dict(pairwise([*COLORS, *COLORS]))
        return replace(self, code=self.code | {scene: following[self.code[scene]]})

    def write(self, home, mistake=""):
        tables = "".join(f'[scenes.{scene}]\ncolor = "{color}"\n' for scene, color in self.settings.items())
        texts = {
            "board.toml": BOARD.format(max_ma=self.max_ma),
            "lumen.toml": f"[plugins.parent]\n{tables}{mistake}",
            "plugins/parent.py": PLUGIN,
        }
        for scene, color in self.code.items():
            texts[f"scenes/{scene}.py"] = SCENE.format(name=scene.title(), color=color)
        for name, text in texts.items():
            if not (path := home.config / name).exists() or path.read_text() != text:
                home.write(name, text)
