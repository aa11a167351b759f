"""Random histories, played on the whole daemon in virtual time and on the model in `model.py`.

The usual run is short and seeded. LUMEN_MODEL_RUNS=2000 plays that many longer histories, new ones each time.
"""

import asyncio
import math
import os
import sys
import tempfile
from contextlib import AsyncExitStack, ExitStack, asynccontextmanager, suppress
from dataclasses import replace
from functools import wraps
from itertools import combinations
from pathlib import Path
from unittest import mock

import anyio
import msgspec
import pytest
from hypothesis import HealthCheck, note, settings
from hypothesis import strategies as st
from hypothesis.stateful import (
    RuleBasedStateMachine,
    invariant,
    precondition,
    rule,
    run_state_machine_as_test,
)

from lumen.bus.clock import VirtualLoop
from lumen.bus.simulated import no_acknowledge
from lumen.daemon.client import connect
from lumen.errors import InputError, LumenError
from tests.daemon.home import Home
from tests.daemon.server.model import Job, Model
from tests.daemon.server.model_files import COLORS, SCENES, Files

LONG_RUNS = int(os.environ.get("LUMEN_MODEL_RUNS", 0))

LIGHTS = {"status": ("status",), "left": ("left",), "front": ("status", "left"), "sides": ("left", "right")}
MOVING = "blink(white, on=2, off=2)"  # its currents are not checked, but those of whatever follows it are
REFUSALS = (
    ("play", {"light": "nowhere", "effect": "red"}),
    ("play", {"light": "front", "effect": "blink(bleu)"}),
    ("play", {"light": "status", "effect": "red", "duration": -1}),
    ("play", {"light": "status", "effect": MOVING, "engine": "fade"}),
    ("play", {"light": "front", "effect": MOVING, "engine": "program"}),  # only one of the two has it
    ("play", {"light": "status", "effect": "red", "transition": 1, "blend": "screen"}),
    ("start", {"parameters": {"color": "bleu"}}),
    ("start", {"parameters": {"transition": 1, "opacity": 2}}),
)

CLEARANCE = 2.0  # seconds; no step is taken so near to a job's end that either could come first
FADE = 0.3  # seconds
TASKS_A_JOB = 4

scenes = st.sampled_from(SCENES)
names = st.sampled_from((*SCENES, "note"))  # an effect may take a scene's name
lights = st.sampled_from(list(LIGHTS))
colors = st.sampled_from(list(COLORS))
priorities = st.sampled_from((0, 0, 10))
clients = st.integers(0, 1)
holds = st.sampled_from(("keep", "tie", None))
fates = st.sampled_from(({}, {"lasts": 30, "fails": True}, {"lasts": 50}))
layerings = st.sampled_from(
    ({}, {}, {}, {"transition": FADE}, {"opacity": 0.5}, {"transition": FADE, "opacity": 0.5})
)
blends = st.sampled_from(({},) * 6 + ({"blend": "add"}, {"blend": "max"}, {"blend": "multiply"}))


def step(action):
    """Makes a rule of an async method, and lets the daemon come to rest after it.

    Now and then a fade is left running, so that the next step falls within it.
    """

    @wraps(action)
    def take(self, **arguments):
        async def act():
            self.model.step, self.model.now = self.model.step + 1, anyio.current_time()
            faded = self.model.fades()
            await action(self, **arguments)
            if faded or self.model.fades():
                self.expect_a_fade()
            await self.pass_time(0.01)
            if self.model.step % 3:
                await self.let_fades_end()

        self.run(act())

    return take


class Histories(RuleBasedStateMachine):
    def __init__(self):
        super().__init__()
        self.resources = ExitStack()
        self.home = Home(Path(self.resources.enter_context(tempfile.TemporaryDirectory(prefix="lumen-"))))
        self.runner = self.resources.enter_context(asyncio.Runner(loop_factory=VirtualLoop))
        self.model, self.files = Model(), Files()
        self.fades_until = 0.0
        self.files.write(self.home)
        self.run(self.start_daemon())
        self.idle_tasks = self.tasks()

    def teardown(self):
        with self.resources:
            try:
                if not sys.exception():
                    self.wind_down()
            finally:
                self.run(self.stop_daemon())

    def wind_down(self):
        """Every history ends alike, in steps that bring out a job which has lost its parent or its client."""
        edits = [("edit_code", {"scene": scene}) for scene in SCENES]
        leaving = [("disconnect", {"client": client}) for client in (0, 1)]
        ending = [*edits, ("stop_the_plugin", {}), ("wait", {"seconds": 35}), *leaving, *edits, ("off", {})]
        for name, arguments in ending:
            note(f"winding down: {name} {arguments}")
            getattr(self, name)(**arguments)
            self.the_right_jobs_run_and_show()
            self.what_is_kept_is_on_the_disk()
            self.tasks_do_not_grow()

    # Driving the daemon

    def run(self, work):
        """The wall clock follows the loop's, since the end of a kept effect is saved as a time of day."""
        loop = self.runner.get_loop()
        with mock.patch("time.time", lambda: 2e9 + loop.time()):
            return self.runner.run(asyncio.wait_for(work, 3600))

    async def start_daemon(self):
        async def serve():
            async with self.home.serve() as served:
                ready.set_result(served)
                await self.stopping.wait()

        ready, self.stopping = asyncio.Future(), asyncio.Event()
        self.serving = asyncio.create_task(serve())
        done, _ = await asyncio.wait([ready, self.serving], return_when=asyncio.FIRST_COMPLETED)
        self.served, self.broken, self.asleep = done.pop().result(), set(), False
        self.connections = [AsyncExitStack(), AsyncExitStack()]
        self.clients = [await one.enter_async_context(connect(self.home.socket)) for one in self.connections]
        await anyio.sleep(0.01)

    async def stop_daemon(self):
        self.stopping.set()
        try:
            await self.serving
        finally:
            for connection in self.connections:
                await connection.aclose()
        assert not any(any(self.served.ma_now(light)) for light in self.working_lights())

    async def pass_time(self, seconds):
        until = anyio.current_time() + seconds
        self.model.step += 1
        while (due := self.model.next_due()) < until + CLEARANCE:
            self.model.reach_next_due()
            until = max(until, due + CLEARANCE)
        await anyio.sleep_until(until)
        await self.served.daemon.engine.chips.settled()

    def expect_a_fade(self):
        self.fades_until = anyio.current_time() + FADE + 0.1

    async def let_fades_end(self):
        if (left := self.fades_until - anyio.current_time()) > 0:
            await self.pass_time(left + 0.01)

    def working_lights(self):
        wiring = self.served.daemon.engine.board.lights
        return {name: light for name, light in wiring.items() if light.chip not in self.broken}

    def tasks(self):
        return len(asyncio.all_tasks(self.runner.get_loop()))

    def saved(self):
        return self.home.saved() if (self.home.state / "state.json").exists() else {}

    async def snapshot(self):
        """Without what a chip's retries change meanwhile, or the reason for a refused reload."""
        status = msgspec.to_builtins(await self.served.client.status())
        status["failures"].pop("reload", None)
        working = {name: status["lights"][name] for name in self.working_lights()}
        return status | {"chips": None, "lights": working}, self.saved()

    @asynccontextmanager
    async def refused(self):
        await self.let_fades_end()
        if self.saved().get("dimmer", 1) != self.model.dimmer:
            await self.pass_time(10.1)  # the dimmer may be saved that much later
        before = await self.snapshot()
        with pytest.raises(InputError):
            yield
        await anyio.sleep(0.01)
        await self.served.daemon.engine.chips.settled()
        assert await self.snapshot() == before

    # Requests

    @rule(
        name=names | st.none(),
        light=lights,
        effect=st.sampled_from((*COLORS, MOVING)),
        priority=priorities,
        duration=st.sampled_from((None, None, 40)),
        hold=holds,
        client=clients,
        layering=layerings,
        blend=blends,
    )
    @step
    async def play(self, name, light, effect, priority, duration, hold, client, layering, blend):
        started = await self.clients[client].play(
            light, effect, priority, duration, name, **flags(hold), **layering, **blend
        )
        assert started.name == name if name else started.name not in self.model.jobs
        job = Job(started.name, LIGHTS[light], priority, effect, duration or math.inf, **layering, **blend)
        self.model.start(held(job, hold, client))

    @rule(
        scene=scenes,
        light=lights,
        priority=priorities,
        fate=fates,
        hold=holds,
        client=clients,
        layering=layerings,
    )
    @step
    async def start(self, scene, light, priority, fate, hold, client, layering):
        fate = fate | layering
        await self.clients[client].start(scene, {"light": light, "priority": priority, **fate}, **flags(hold))
        self.model.start(held(Job(scene, LIGHTS[light], priority, **fate), hold, client))

    @rule(scene=scenes, hold=holds, client=clients)
    @step
    async def start_a_scene_that_fails_at_once(self, scene, hold, client):
        with pytest.raises(LumenError, match="as it was told to"):
            await self.clients[client].start(scene, {"lasts": 0, "fails": True}, **flags(hold))
        self.model.start_fails_at_once(scene)

    @rule(request=st.sampled_from(REFUSALS), name=names, hold=holds, client=clients)
    @step
    async def ask_for_the_impossible(self, request, name, hold, client):
        method, parameters = request
        named = {"name" if method == "play" else "scene": name}
        async with self.refused():
            await self.clients[client].call(method, **parameters, **named, **flags(hold))

    @precondition(lambda self: self.model.jobs)
    @rule(data=st.data(), transition=st.sampled_from((None, None, 0, FADE)))
    @step
    async def stop(self, data, transition):
        name = data.draw(st.sampled_from(list(self.model.jobs)))
        job = self.model.jobs[name]
        # The manual does not say for how long the name of a failed job is known, unless it is kept.
        with suppress(*[InputError] * (job.failed and not job.keep)):
            await self.served.client.stop(name, transition)
        if transition:
            self.expect_a_fade()
        self.model.stop(name)

    @rule()
    @step
    async def off(self):
        await self.served.client.off()
        self.model.off()

    @rule(level=st.sampled_from((1, 0.5, 0)))
    @step
    async def dim(self, level):
        self.model.dimmer = level
        assert await self.served.client.dim(level) == level

    @rule(client=clients)
    @step
    async def disconnect(self, client):
        await self.connections[client].aclose()
        self.clients[client] = await self.connections[client].enter_async_context(connect(self.home.socket))
        self.model.disconnect(client)

    # The plugin

    @rule(scene=scenes, light=lights, priority=priorities, fate=fates, layering=layerings)
    @step
    async def start_a_child(self, scene, light, priority, fate, layering):
        fate = fate | layering
        if any(job.name == scene and job.failed for job in self.model.kept()):
            return  # the manual does not say whether that one is tried again when the child ends
        parameters = {"light": light, "priority": priority, **fate}
        await self.served.client.emit("child.start", {"scene": scene, "parameters": parameters})
        if self.model.plugin_runs:
            self.model.start(Job(scene, LIGHTS[light], priority, child=True, **fate))

    @precondition(lambda self: any(job.child for job in self.model.running()))
    @rule(data=st.data())
    @step
    async def stop_a_child(self, data):
        scene = data.draw(st.sampled_from([job.name for job in self.model.running() if job.child]))
        await self.served.client.emit("child.stop", {"scene": scene})
        self.model.end(self.model.jobs[scene])

    @precondition(lambda self: self.model.plugin_runs)
    @rule()
    @step
    async def stop_the_plugin(self):
        await self.served.client.stop("parent")
        self.model.stop_plugin()

    # Reloads

    @rule()
    @step
    async def reload(self):
        await self.reload_with(self.files)

    @rule(scene=scenes)
    @step
    async def edit_code(self, scene):
        await self.reload_with(self.files.recolored(scene))

    @rule(scene=scenes, color=colors)
    @step
    async def edit_settings(self, scene, color):
        await self.reload_with(replace(self.files, settings=self.files.settings | {scene: color}))

    @rule()
    @step
    async def edit_board(self):
        await self.reload_with(replace(self.files, max_ma=30 - self.files.max_ma))

    @rule(mistake=st.sampled_from(("[", '[lights]\nstatus = "nowhere"')), scene=scenes)
    @step
    async def edit_code_and_break_the_settings(self, mistake, scene):
        self.files.recolored(scene).write(self.home, mistake)
        async with self.refused():
            await self.served.client.reload()
        self.files.write(self.home)

    async def reload_with(self, files):
        before, self.files = self.files, files
        at_work, tasks = (self.model.running(), self.model.plugin_runs), self.tasks()
        files.write(self.home)
        assert await self.served.client.reload() == {}
        changed = [scene for scene in SCENES if files.of(scene) != before.of(scene)]
        if files.max_ma == before.max_ma:
            self.model.reload(changed)
        else:
            self.model.change_board(changed)
            self.broken.clear()  # a new board has new simulated buses
        await self.pass_time(0.01)
        if (self.model.running(), self.model.plugin_runs) == at_work:
            assert self.tasks() <= tasks

    # The world

    @rule(seconds=st.sampled_from((35, 10, 100)))
    @step
    async def wait(self, seconds):
        await self.pass_time(seconds)

    @rule(chip=st.sampled_from(("indicator", "halo")))
    @step
    async def break_or_mend_a_bus(self, chip):
        self.broken ^= {chip}
        if chip in self.broken:
            self.served.buses[chip].hooks.append(never_answer)
        else:
            self.served.buses[chip].hooks.remove(never_answer)
            await self.pass_time(31)  # tries are at most 30 s apart

    @rule(power_cut=st.booleans())
    @step
    async def suspend_or_resume(self, power_cut):
        self.asleep = not self.asleep
        if self.asleep:
            await self.served.daemon.suspend()
        else:
            if power_cut:
                self.served.brown_out()
            self.served.daemon.resume()
            await self.pass_time(0.2)

    @rule()
    @step
    async def restart(self):
        await self.stop_daemon()
        await self.start_daemon()
        self.model.restart()

    # What always holds

    @invariant()
    def the_right_jobs_run_and_show(self):
        self.run(self.compare())

    async def compare(self):
        status, running = await self.served.client.status(), {job.name: job for job in self.model.running()}
        expected = running.keys() | ({"parent"} if self.model.plugin_runs else set())
        assert {name for name, job in status.jobs.items() if not job.error} == expected
        assert (status.dimmer, status.asleep) == (self.model.dimmer, self.asleep)
        fading = anyio.current_time() < self.fades_until
        for light, shown in status.lights.items():
            owners = [claim.owner for claim in shown.claims if not claim.leaving]
            assert sorted(owners) == sorted(name for name, job in running.items() if light in job.lights)
            assert not [(a, b) for a, b in combinations(owners, 2) if running[b].beats(running[a])], light
            assert fading or len(owners) == len(shown.claims)
            if (wiring := self.working_lights().get(light)) and not fading:
                self.compare_currents(light, wiring.max_ma, [running[owner] for owner in owners])

    def compare_currents(self, light, max_ma, jobs):
        """`jobs` has the strongest first."""
        depth = next((index + 1 for index, job in enumerate(jobs) if job.opaque), len(jobs))
        levels, layers = (0, 0, 0), jobs[:depth]
        for job in reversed(layers):
            color = job.effect or self.files.settings.get(job.name) or self.files.code[job.name]
            if color == MOVING and self.model.dimmer:
                return
            levels = list(map(job.mixed, levels, COLORS.get(color, (0, 0, 0))))
        expected = [linear(level) * max_ma * self.model.dimmer for level in levels]
        # A mix may be too faint for a chip's steps, and `ma_now` rounds.
        rounding = 0 if all(job.opaque for job in layers) else 0.2
        assert self.served.ma_now(light) == pytest.approx(expected, rel=0.15, abs=rounding), light

    @invariant()
    def what_is_kept_is_on_the_disk(self):
        assert set(self.saved().get("kept", ())) == {job.name for job in self.model.kept()}

    @invariant()
    def tasks_do_not_grow(self):
        assert self.tasks() <= self.idle_tasks + TASKS_A_JOB * len(self.model.running() + self.model.kept())


def linear(level):
    """IEC 61966-2-1."""
    return level / 12.92 if level <= 0.04045 else ((level + 0.055) / 1.055) ** 2.4


def flags(hold):
    return {hold: True} if hold else {}


def held(job, hold, client):
    return replace(job, keep=hold == "keep", client=client if hold == "tie" else None)


def never_answer(*_):
    raise no_acknowledge()


@pytest.mark.timeout(0 if LONG_RUNS else 600)  # shrinking a failure may take five minutes
def test_the_daemon_does_what_the_model_does(monkeypatch):
    monkeypatch.setattr("logging.Logger.handle", lambda *_: None)  # pytest would keep each record
    monkeypatch.setattr("os.fsync", lambda _: None)
    run_state_machine_as_test(
        Histories,
        settings=settings(
            max_examples=LONG_RUNS or 40,
            stateful_step_count=100 if LONG_RUNS else 40,
            derandomize=not LONG_RUNS,
            report_multiple_bugs=False,
            suppress_health_check=list(HealthCheck),
        ),
    )
