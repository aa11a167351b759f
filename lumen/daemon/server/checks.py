"""Checks a `play` or `start` request whole, before it changes anything. Large ones are read in a thread."""

import typing
from collections.abc import Callable, Hashable, Mapping
from dataclasses import replace
from functools import partial, wraps
from pathlib import PurePath
from typing import Any, TypeVar

import anyio
import msgspec

from lumen.boundary.owner import Owner
from lumen.daemon.protocol.messages import json_footprint
from lumen.daemon.protocol.requests import Play, Start
from lumen.daemon.server.budget import CLAIM_BYTES, JOB_BYTES, Budget
from lumen.daemon.server.kept import record_of, spec_for
from lumen.daemon.server.weighing import is_painted, is_quick_to_weigh, weigh
from lumen.effects import Effect, parse_effect
from lumen.effects.footprint import footprint
from lumen.effects.spread import size_of
from lumen.effects.text import EFFECTS
from lumen.engine.core import Engine
from lumen.engine.jobs.job import EffectSpec, Job, SceneSpec
from lumen.engine.jobs.parameters import convert, parameter_name, parameters_of, reading_effects_with
from lumen.engine.jobs.runnable import Runnable
from lumen.engine.launcher import SHORT_TEXT
from lumen.engine.loop.virtual import is_virtual, off_the_loop
from lumen.errors import InputError, LumenError, quoted
from lumen.naming import canonical_name

T = TypeVar("T")

_OTHER_PARAMETERS = 1000  # such as `priority` and each `lights.NAME`, beside those that a scene declares
_MAX_PARAMETER_RAMPS = 100_000  # already more than the budget holds


class Checks:
    def __init__(self, budget: Budget, *, can_keep: bool) -> None:
        self._budget = budget
        self._can_keep = can_keep
        # One thread at a time: each takes memory while it reads, and the interpreter from the loop.
        self._one_at_a_time = anyio.Lock()

    async def job_for(self, engine: Engine, request: Play | Start, client: Hashable) -> Job:
        """The job that the request asks for. Raises a `LumenError` that says why there is none.

        What only the job's own code can tell, such as a wrong parameter, is left to `Supervisor.add`.
        """
        if request.keep and request.tie:
            raise InputError("it cannot be both kept and tied to the connection; leave one of them out")
        if request.keep and not self._can_keep:
            raise LumenError("this daemon has no state folder, so it cannot keep anything")
        if isinstance(request, Start):
            _refuse_paths(engine.catalog.scene(request.scene), request)
        job = Job(_name_given(engine, request), spec_for(request), tie=client if request.tie else None)
        await self.read(engine, job)
        if isinstance(job.spec, EffectSpec) and job.spec.engine:
            self._budget.require_room_for(engine, job)
            await engine.require_engine(job.spec)
        job.keep = record_of(request) if request.keep else None
        self._budget.require_room_for(engine, job)
        if isinstance(request, Play):
            job.name = engine.supervisor.table.name_for_effect(job.name, request.light)
        return job

    async def read(self, engine: Engine, job: Job) -> None:
        """Read the job's effect or its large parameters, so that starting it is quick, and set its `size`."""
        if isinstance(job.spec, EffectSpec):
            job.spec, size = await self._read_effect(engine, job.spec)
        else:
            job.spec, size = await self._read_parameters(engine, engine.catalog.scene(job.name), job.spec)
        job.size = JOB_BYTES + size

    async def _read_effect(self, engine: Engine, spec: EffectSpec) -> tuple[EffectSpec, int]:
        spec.checked_terms()
        lights, text = engine.lights_of(spec), str(spec.effect)
        if len(text) <= SHORT_TEXT:
            effect = engine.parse(text)
        else:
            effect = await self._in_thread(_thread_safe_parser(engine), text)
        if is_painted(effect) or (len(text) <= SHORT_TEXT and is_quick_to_weigh(effect, lights)):
            size = weigh(effect, lights)
        else:
            size = await self._in_thread(weigh, effect, lights)
        return replace(spec, effect=effect), size + 4 * len(text) + CLAIM_BYTES * len(lights)

    async def _read_parameters(
        self, engine: Engine, kind: type[Runnable], spec: SceneSpec
    ) -> tuple[SceneSpec, int]:
        encoded = msgspec.json.encode(spec.parameters)
        size = json_footprint(encoded)
        if len(encoded) > SHORT_TEXT:
            declared = Owner(kind.__name__).call(parameters_of, kind)
            types = {name.lower(): parameter.type for name, parameter in declared.items()}
            if len(spec.parameters) > len(types) + _OTHER_PARAMETERS:
                raise InputError(f"that is {len(spec.parameters)} parameters, and the scene has {len(types)}")
            converted, more = await self._in_thread(
                _convert_large, spec.parameters, types, _thread_safe_parser(engine)
            )
            spec, size = replace(spec, converted=(kind, converted)), size + more
        return spec, size

    async def _in_thread(self, work: Callable[..., T], *args: object) -> T:
        async with self._one_at_a_time:
            return await off_the_loop(work, *args)


def _name_given(engine: Engine, request: Play | Start) -> str:
    if isinstance(request, Start):
        return canonical_name(request.scene)
    name = (request.name or "").lower()
    if not name.isprintable() or name in engine.catalog.plugins:
        raise InputError(f"{quoted(request.name)} is a plugin's name, or is not printable; choose another")
    return name


def _thread_safe_parser(engine: Engine) -> Callable[[str], Effect]:
    """It goes back to the loop for each of the plugins' effects, since only there can they be interrupted."""

    def on_the_loop(make: Callable[..., Effect]) -> Callable[..., Effect]:
        return wraps(make)(
            lambda *args, **options: anyio.from_thread.run_sync(partial(make, *args, **options))
        )

    effects = {
        name: make if make is EFFECTS.get(name) or is_virtual() else on_the_loop(make)
        for name, make in engine.catalog.effects.items()
    }
    return partial(parse_effect, effects=effects)


def _convert_large(
    given: Mapping[str, Any], types: Mapping[str, Any], parse: Callable[[str], Effect]
) -> tuple[dict[str, Any], int]:
    """The large values in their declared types, and the bytes that those take. Small ones are left as they came."""
    converted, effects, size = {}, list[Effect](), 0

    def parse_and_note(text: str) -> Effect:
        effects.append(effect := parse(text))
        if sum(map(size_of, effects)) > _MAX_PARAMETER_RAMPS:
            raise InputError(f"a scene's parameters may have {_MAX_PARAMETER_RAMPS} keyframes in all")
        return effect

    for key, value in given.items():
        if (name := parameter_name(key)) in types and len(encoded := msgspec.json.encode(value)) > SHORT_TEXT:
            try:
                with reading_effects_with(parse_and_note):
                    converted[key] = Owner(key).call(convert, value, types[name])
            except InputError as error:
                raise InputError(f"{name} cannot be {quoted(value)}: {error}") from None
            size += 2 * json_footprint(encoded)
    # Some values are much larger than their JSON, such as a palette that is given by its name.
    return converted, max(size + footprint(*effects), footprint(*converted.values()))


def _refuse_paths(scene: type, request: Start) -> None:
    """Whoever can reach the socket must not be able to make the daemon open a file."""

    def paths() -> list[str]:
        return [name for name, one in parameters_of(scene).items() if _holds_a_path(one.type, set())]

    for name in Owner(scene.__name__).call(paths) if request.parameters else ():
        if name.lower() in map(parameter_name, request.parameters):
            raise InputError(
                f"{name} is a path, and the daemon takes none from a client; "
                f"set it under [scenes.{request.scene}] in lumen.toml"
            )


def _holds_a_path(hint: Any, seen: set[type]) -> bool:
    inner = list(typing.get_args(hint))
    if isinstance(hint, type) and hint not in seen:
        if issubclass(hint, PurePath):
            return True
        seen.add(hint)
        if not hint.__module__.startswith("lumen."):
            inner += typing.get_type_hints(hint).values()
    return any(_holds_a_path(one, seen) for one in inner)
