"""The lights with `on_exit = "keep"` that an earlier run left lit, until a plan names them or needs their current."""

from collections.abc import Collection, Iterable

from lumen.bus.port import Port
from lumen.bus.registers import Field, Register
from lumen.chips import LightPlan, Plan, Wiring
from lumen.chips.lp55281 import registers as r
from lumen.chips.lp55281.spec import LP55281Spec
from lumen.chips.streaming import codes
from lumen.dsp.mirror import LP55281Settings
from lumen.effects import Timeline
from lumen.effects.color import WHITE


class KeptLights:
    def __init__(self, port: Port, chip: LP55281Spec) -> None:
        self._port, self._chip = port, chip
        self._lights: list[Wiring] = []

    def __bool__(self) -> bool:
        return bool(self._lights)

    def find(self, keep: Collection[str]) -> None:
        """Start over with those of `keep` that the shadow says are lit, and no brighter than the board allows."""
        self._lights = []
        for light in self._chip.lights:
            if light.name in keep and 0 < max(map(self._ma, light.outputs)) <= light.max_ma + 1e-9:
                self._keep_if_room(light, self._chip.load_limit_ma)

    def give_way(self, plan: Plan) -> None:
        """A plan does not budget for them, so they share what it leaves."""
        if not (before := [light for light in self._lights if light.name not in plan.lights]):
            self._lights = []
            return
        planned = [
            (light, plan.lights[light.name]) for light in self._chip.lights if light.name in plan.lights
        ]
        spare_ma = self._chip.load_limit_ma - sum(self._peak_ma(*pair) for pair in planned)
        self._lights = []
        for light in before:
            self._keep_if_room(light, spare_ma)

    def values(self) -> dict[Register | Field, int]:
        """Every output's level, and EN_SYNC: as they are for these lights, and else dark."""
        values: dict[Register | Field, int] = dict.fromkeys((*r.LEVELS, r.EN_SYNC), 0)
        # An output whose set is disabled may hold any code, and has to stay dark.
        for output in filter(self._ma, _outputs(self._lights)):
            level = r.LEVELS[r.OUTPUTS.index(output)]
            for what in (level, r.EN_SYNC) if level == r.ALED else (level,):
                values[what] = self._port.held(what) or 0
        return values

    def _keep_if_room(self, light: Wiring, spare_ma: float) -> None:
        if sum(map(self._ma, _outputs([*self._lights, light]))) <= spare_ma + 1e-9:
            self._lights.append(light)

    def _ma(self, output: str) -> float:
        """The most that an output sinks, by the shadow."""
        held, index = self._port.held, r.OUTPUTS.index(output)
        if not held(r.NSTBY) or (output != "aled" and not held(r.RGB_ENABLES[index // 3])):
            return 0.0
        if output == "aled" and held(r.EN_SYNC):
            return r.ALED_MA
        return r.average_ma(index, held(r.LEVELS[index]) or 0, self._chip.rgb_ma)

    def _peak_ma(self, light: Wiring, plan: LightPlan) -> float:
        content = plan.content
        if isinstance(content, LP55281Settings):
            return r.ALED_MA
        if not isinstance(content, tuple):
            content = codes(plan.ladders, content.peak if isinstance(content, Timeline) else WHITE)
        pairs = zip(map(r.OUTPUTS.index, light.outputs), content, strict=True)
        return sum(r.average_ma(output, code, self._chip.rgb_ma) for output, code in pairs)


def _outputs(lights: Iterable[Wiring]) -> list[str]:
    return [output for light in lights for output in light.outputs]
