"""What is playing, on which engine, what is hidden and why, and how the hardware is doing."""

from typing import TYPE_CHECKING, Any

import msgspec

from lumen.engine.output.mixing.explaining import standings

if TYPE_CHECKING:
    from lumen.engine.core import Engine


class ClaimStatus(msgspec.Struct, frozen=True, gc=False):
    owner: str
    effect: str
    priority: int
    hidden: str | None  # why it does not show
    opacity: float = 1.0
    blend: str = "over"
    share: float = 0.0  # how much of it is in the light now, from 0 to 1
    leaving: bool = False  # it has been released, and is fading out


class LightStatus(msgspec.Struct, frozen=True):
    """`claims` has the strongest first. `engine` is None while nothing shows."""

    chip: str
    claims: list[ClaimStatus]
    engine: str | None = None
    error: float = 0.0
    period_error: float = 0.0
    gain: float = 1.0
    notes: tuple[str, ...] = ()


class ChipStatus(msgspec.Struct, frozen=True):
    type: str
    bus: str
    simulated: bool
    health: str  # "ok", "starting", or what is wrong
    recoveries: int
    bus_bytes: int


class JobStatus(msgspec.Struct, frozen=True, gc=False):
    kind: str
    priority: int
    error: str | None


class Status(msgspec.Struct, frozen=True):
    board: str | None  # None: the built-in simulated handheld
    simulated: bool
    dimmer: float
    asleep: bool
    lights: dict[str, LightStatus]
    chips: dict[str, ChipStatus]
    inputs: dict[str, str]  # the health of each
    jobs: dict[str, JobStatus]
    failures: dict[str, str]  # files that did not load, and jobs that are wanted but cannot start
    signals: dict[str, Any] = {}  # the shared ones whose values are a little JSON


def status_of(engine: "Engine") -> Status:
    buttons = {name: button.health for name, button in engine.buttons.items()}
    lines = {line.name: line.health for line in engine.chips.interrupt_lines}
    sensors = {
        name: str(runner.fault or "ok")
        for runner in engine.runners.values()
        for name in runner.sensors.signals
    } | {name: sensor.health for name, sensor in engine.sensors.items()}
    tempo = {"tempo": health} if (health := engine.audio.metronome.health.value) else {}
    return Status(
        board=engine.board.source,
        simulated=engine.hardware.simulated,
        dimmer=engine.dimmer,
        asleep=engine.chips.asleep,
        lights={name: _light(engine, name) for name in engine.board.lights},
        chips={name: _chip(engine, name) for name in engine.runners},
        inputs={"audio": engine.audio.health, **tempo, **sensors, **buttons, **lines},
        jobs={name: JobStatus(job.kind, job.priority, job.problem) for name, job in engine.jobs.items()},
        failures={
            **engine.catalog.failures,
            **{job.name: job.setback for job in engine.supervisor.table if job.setback},
        },
        signals=engine.signals.plain_values(),
    )


def _light(engine: "Engine", name: str) -> LightStatus:
    arbiter, runner = engine.arbiter, engine.runners[engine.board.lights[name].chip]
    failing = f"{runner.chip.name} is failing: {fault}" if (fault := runner.health.fault_of(name)) else None
    claims = [
        ClaimStatus(
            claim.owner.name,
            claim.group.text,
            claim.terms.priority,
            why or failing,
            claim.terms.opacity,
            claim.terms.blend,
            0.0 if failing else round(share, 4),
            claim.released,
        )
        for claim, share, why in standings(arbiter, name)
    ]
    latest = runner.planner.latest
    if not (visible := arbiter.visible(name)) or name not in latest.cues or failing:
        return LightStatus(runner.chip.name, claims, notes=runner.remarks(name))
    plan, cap = latest.plan.lights[name], runner.planner.cap
    return LightStatus(
        runner.chip.name,
        claims,
        plan.engine,
        plan.error,
        plan.period_error,
        visible.gain,
        (*runner.remarks(name), *(cap.notes(latest.cues[name]) if cap else ()), *plan.notes),
    )


def _chip(engine: "Engine", name: str) -> ChipStatus:
    runner = engine.runners[name]
    health = str(runner.fault or runner.planner.compiler.fault or ("ok" if runner.up else "starting"))
    return ChipStatus(
        runner.chip.TYPE,
        runner.chip.bus,
        name in engine.hardware.bench.simulators,
        "; ".join((health, *runner.remarks())) if runner.fault else health,
        runner.health.recoveries,
        runner.driver.port.bytes_moved,
    )
