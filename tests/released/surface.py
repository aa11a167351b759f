"""The Python names and the commands that docs/api.md makes public, as the importable lumen has them."""

import inspect
import pkgutil
from importlib import import_module
from inspect import Parameter
from operator import attrgetter
from pathlib import Path
from tempfile import TemporaryDirectory

import anyio
import click
import msgspec

from lumen import Plugin, Scene
from lumen.bus.clock import VirtualLoop
from lumen.cli import main
from lumen.daemon.client import connect
from lumen.daemon.server import open_daemon
from lumen.testing import open_rig

# All of `__all__` is public in these.
MODULES = """lumen lumen.audio lumen.board lumen.bus lumen.chips lumen.chips.lp3952 lumen.chips.lp39542
    lumen.chips.lp5521 lumen.chips.lp55281 lumen.daemon.blocking lumen.daemon.client lumen.daemon.server
    lumen.dsp.mirror lumen.effects lumen.effects.importers lumen.testing lumen.tomlfile"""
SOME_NAMES = {
    "lumen.chips.measure": "encode target",
    "lumen.cli": "main",
    "lumen.daemon.requests": "BoardText Started",
    "lumen.daemon.wire": "LimitError NoDaemonError",
}
# Users name these classes, but are handed their objects, and `_reached` lists those.
NEVER_CONSTRUCTED = {"Daemon", "Light", "Rig", "Stage"}
# Of these reached objects, only these members are public.
SOME_MEMBERS = {
    "rig.engine": """start play stop off reload parse make dimmer jobs events signals buttons board hardware audio
        catalog memory changes light_map defaults calendar plugins.configure
        rack.suspend rack.resume rack.settled rack.check""",
    "rig.engine.calendar": "now daily between clock zone",
    "rig.engine.catalog": "scenes plugins failures effects chip_types scene plugin reloaded",
    "rig.engine.events": "emit subscribe",
    "daemon": "engine options config state events changes asleep reload status board suspend resume",
    "stage.start()": "name kind running stopped error problem runnable wait stop",
    "stage.play()": "name kind running stopped error problem runnable wait stop",
    "stage.audio": """level bass mid treble levels spectrum tempo phase confidence ended health beats onsets sync
        use""",
    "stage.chip()": """port lock probe bring_up apply stream due tend check shut_down sense stop_sensing
        controls.load controls.set_mode controls.execute controls.pc controls.set_pc controls.status
        controls.set_gpo controls.set_int""",
    "light.show()": "effect ended wait release",
}
# Names with an underscore that are public: Python's protocols, and what a plugin's bus overrides.
_SPECIAL = """__aenter__ __aexit__ __aiter__ __anext__ __await__ __call__ __enter__ __exit__ __getitem__ __iter__
    __len__"""
_BUS_HOOKS = "_open _release _read _write _explain"


def python_surface(*, brief=False):
    """With `brief`, a class's members are listed only where the class is first met."""
    surface, seen = {}, set()

    def add(owner, thing):
        kind = thing if inspect.isclass(thing) else type(thing)
        if owner in SOME_MEMBERS:
            names = SOME_MEMBERS[owner].split()
        else:
            names = _own_attributes(thing) | (set() if brief and kind in seen else _class_members(kind))
            seen.add(kind)
        if members := {name: shape for name in names if (shape := _member_shape(thing, name))}:
            surface[owner] = members

    for module, names in _exports():
        found = {name: getattr(module, name) for name in names if hasattr(module, name)}
        surface[module.__name__] = {name: _shape(thing) for name, thing in found.items()}
        for name, thing in found.items():
            if inspect.isclass(thing) and name not in NEVER_CONSTRUCTED:
                add(f"{module.__name__}:{name}", thing)
    anyio.run(_reached, add, backend_options={"loop_factory": VirtualLoop})
    # The clients' methods take `*args` and hand them to the struct of their request.
    requests = import_module(import_module("lumen.daemon.requests").Started.__module__)
    surface["protocol"] = {name: f"def{_parameters(kind)}" for name, kind in requests.METHODS.items()}
    return surface


def command_surface():
    commands = {f"lumen {name}": main.get_command(None, name) for name in main.list_commands(None)}
    return {name: _command(command) for name, command in {"lumen": main, **commands}.items()}


def _exports():
    for module in map(import_module, MODULES.split()):
        yield module, module.__all__
    for name, names in SOME_NAMES.items():
        yield import_module(name), names.split()
    for package in map(import_module, ("lumen.scenes", "lumen.plugins")):
        for found in pkgutil.iter_modules(package.__path__, f"{package.__name__}."):
            module = import_module(found.name)
            classes = inspect.getmembers(module, inspect.isclass)
            own = [(name, kind) for name, kind in classes if kind.__module__ == found.name]
            yield module, [name for name, kind in own if issubclass(kind, Scene | Plugin | msgspec.Struct)]


async def _reached(add):
    """Calls `add` with each object that users are handed, under the expression that gives it."""
    stages = []

    class Onlooker(Scene):
        async def run(self, stage):
            stages.append(stage)
            await stage.forever()

    async with open_rig() as rig:
        rig.feed_audio("groove")
        await rig.start(Onlooker())
        (stage,) = stages
        engine, light = rig.engine, stage.light("status")
        async with stage.chip("indicator") as driver:
            pin_status = await driver.controls.status()
        effect = engine.parse("blink(red)")
        reached = {
            "rig": rig,
            "rig.bench": rig.bench,
            "rig.engine": engine,
            "rig.engine.calendar": engine.calendar,
            "rig.engine.catalog": engine.catalog,
            "rig.engine.events": engine.events,
            "rig.engine.hardware": engine.hardware,
            "rig.engine.board.buttons[]": engine.board.buttons["power"],
            "stage": stage,
            "stage.start()": stage.start("charging"),
            "stage.play()": stage.play("logo", "red", name="logo"),
            "stage.events()": stage.events(),
            "stage.signal()": stage.signal("any"),
            "stage.button()": stage.button("power"),
            "stage.button().gestures()": stage.button("power").gestures(),
            "stage.audio": stage.audio,
            "stage.audio.levels.value": await stage.audio.levels,
            "stage.audio.beats()[]": await anext(stage.audio.beats()),
            "stage.audio.onsets()[]": await anext(stage.audio.onsets()),
            "stage.chip()": driver,
            "stage.chip().port": driver.port,
            "stage.chip().controls.status()": pin_status,
            "light": light,
            "light.show()": light.show(effect),
            "measure.target()": import_module("lumen.chips.measure").target(effect),
        }
        for owner, thing in reached.items():
            add(owner, thing)
    with TemporaryDirectory() as folder:
        async with open_daemon(socket := Path(folder, "s")) as daemon, connect(socket) as client:
            await client.start("charging")
            status, scenes = await client.status(), await client.scenes()
            add("daemon", daemon)
            add("client.status()", status)
            add("client.status().lights[]", status.lights["status"])
            add("client.status().lights[].claims[]", status.lights["status"].claims[0])
            add("client.status().chips[]", status.chips["indicator"])
            add("client.status().jobs[]", status.jobs["charging"])
            add("client.scenes()[]", scenes[0])
            add("client.scenes()[].parameters[]", next(one for scene in scenes for one in scene.parameters))


def _own_attributes(thing):
    own = () if inspect.isclass(thing) else getattr(thing, "__dict__", ())
    return {name for name in own if not name.startswith("_")}


def _class_members(kind):
    """A bundled scene's or plugin's are its parameters."""
    if kind.__module__.startswith(("lumen.scenes.", "lumen.plugins.")):
        return set(inspect.get_annotations(kind))
    own = [base for base in kind.__mro__ if base.__module__.startswith("lumen")]
    names = {name for base in own for name in (*vars(base), *inspect.get_annotations(base))}
    special = _SPECIAL.split() + _BUS_HOOKS.split() * (kind.__name__ == "ThreadedBus")
    return {name for name in names if not name.startswith("_") or name in special}


def _member_shape(thing, path):
    """None if there is no such member. A property is not run."""
    *way, name = path.split(".")
    try:
        thing = attrgetter(".".join(way))(thing) if way else thing
        member = inspect.getattr_static(thing, name)
    except AttributeError:
        declared = inspect.isclass(thing) and any(
            name in inspect.get_annotations(one) for one in thing.__mro__
        )
        return "value" if declared else None
    is_method = inspect.isfunction(member) or isinstance(member, classmethod | staticmethod)
    if not is_method or name in _own_attributes(thing):
        return "value"
    return _shape(member.__get__(object()) if inspect.isfunction(member) else getattr(thing, name))


def _shape(thing):
    if inspect.isclass(thing):
        if issubclass(thing, BaseException | Scene | Plugin):
            bases = [
                base for base in thing.__mro__[1:] if base in (Scene, Plugin) or issubclass(base, Exception)
            ]
            return " ".join(["class", *(base.__name__ for base in bases)])
        return "class" if thing.__name__ in NEVER_CONSTRUCTED else f"class{_parameters(thing)}"
    # What pytest makes of a fixture differs between its versions.
    if not inspect.isroutine(thing) or any("fixture" in name for name in dir(thing)):
        return "value"
    return f"{'async ' * inspect.iscoroutinefunction(thing)}def{_parameters(thing)}"


def _parameters(function):
    """Without annotations, and without the values of defaults."""
    return _written(inspect.signature(function).parameters.values())


def _written(parameters):
    bare = [
        Parameter(one.name, one.kind, default=Parameter.empty if one.default is Parameter.empty else ...)
        for one in parameters
    ]
    return str(inspect.Signature(bare)).replace("Ellipsis", "...")


def _command(command):
    """Its options, and under `needs` its arguments and required options, written as a signature."""
    options = [one for one in command.params if isinstance(one, click.Option)]
    needs = [
        Parameter(one.name, Parameter.VAR_POSITIONAL)
        if one.nargs < 0
        else Parameter(one.name, Parameter.POSITIONAL_ONLY, default=Parameter.empty if one.required else ...)
        for one in command.params
        if isinstance(one, click.Argument)
    ]
    needs += [Parameter(one.opts[-1].strip("-"), Parameter.KEYWORD_ONLY) for one in options if one.required]
    flags = {name: _option(one) for one in options for name in (*one.opts, *one.secondary_opts)}
    return {"needs": f"def{_written(needs)}", **flags}


def _option(option):
    if isinstance(option.type, click.Choice):
        return " ".join(["one of", *map(str, option.type.choices)])
    return "flag" if option.is_flag else "values" if option.multiple else "value"
