"""Scenes that stand in the way of a daemon's exit, and a light that can still be seen after it."""

from tests.boundary.mistakes import users_file

_LAMP = """
[chips.kernel]
type = "linux-leds"
bus = "sysfs"
root = "{root}"
leds = [{{ name = "lamp", output = "lamp" }}]
[lights.lamp]
chip = "kernel"
outputs = ["lamp"]
"""

_SCENE = """
def begun():
    pathlib.Path(__file__).with_name('begun').touch()

def block(*_):
    begun()
    time.sleep(3600)

class Faulty(Scene):
    async def run(self, stage):
        stage.light('lamp').show('white')
        await anext(stage.events('go'))
        {body}
        await stage.forever()
"""

BODIES = {
    "sleeping": "block()",
    "no await": "begun()\nwhile True: stage.light('lamp').show('white'); stage.after(1)",
    "signal callback": "knob = Signal(0)\nwith knob.debounced(0.01).map(lambda n: n and block()).listen():"
    "\n    knob.set(1); await stage.forever()",
    "bare except round an await": "begun()\nwhile True:\n    try: await stage.after(1)\n    except: pass",
    "bare except round a sleep": "while True:\n    try: block()\n    except: pass",
    "shield": "with anyio.CancelScope(shield=True): begun(); await stage.forever()",
    "blocking finally": "try: begun(); await stage.forever()\nfinally: block()",
    # The pipe closes when the daemon ends, and so `cat` does not outlive it.
    "a call into C": "import os\nend, _ = os.pipe()\nos.set_inheritable(end, True)\nbegun()\n"
    "os.system(f'cat /proc/self/fd/{end}')",
    "in_thread": "await stage.in_thread(block)",
    "own thread": "threading.Thread(target=block).start()",
    "asyncio's thread": "await asyncio.to_thread(block)",
}


def unruly(body):
    """A scene `faulty` that lights the lamp and runs `body` at the event "go". It leaves a file "begun" beside it."""
    return users_file(_SCENE.format(body=body.replace("\n", "\n        ")))


class Lamp:
    """A kernel LED, in a folder that stands for sysfs. `tables` are its part of a board file."""

    def __init__(self, root):
        self.tables = _LAMP.format(root=root)
        (folder := root / "lamp").mkdir(parents=True)
        for name, text in (("max_brightness", "255"), ("brightness", "0"), ("trigger", "none")):
            (folder / name).write_text(text)
        self._brightness = folder / "brightness"

    def lit(self):
        return self._brightness.read_text().strip() not in ("0", "")
