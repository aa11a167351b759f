"""Lights each output in turn, and works out from what was seen which outputs each light really has."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import anyio

from lumen.bringup.observer import COLORS, Observer, Seen, Sighting
from lumen.chips import Chip, Driver, Plan, Wiring, Wish
from lumen.chips.experiments import LOW_MA, Finding
from lumen.effects import Color, solid

_SHOWN_FOR = 0.3  # seconds, at the least; then someone who is asked nothing can still watch


@dataclass
class Survey:
    """What was seen for each output of one chip. None where nobody said."""

    chip: Chip
    seen: dict[str, Seen | None] = field(default_factory=dict)

    @property
    def usable(self) -> tuple[str, ...]:
        """The outputs that were lit, and not found dead."""
        return tuple(output for output, seen in self.seen.items() if seen is None or seen.lit)

    def owner(self, output: str) -> Wiring:
        """The light that the output was seen to belong to, or else the one that the board file gives it to."""
        seen, lights = self.seen.get(output), {light.name: light for light in self.chip.lights}
        if seen and seen.lit and seen.lit[0].light in lights:
            return lights[seen.lit[0].light]
        return next(light for light in self.chip.lights if output in light.outputs)

    def findings(self, light: Wiring) -> Iterator[Finding]:
        if any(output not in self.seen for output in light.outputs):
            return
        faults = [fault for output in light.outputs if (fault := self._fault_of(light, output))]
        yield from (Finding("led", "fault", text, f"{light.name}.{output}") for output, text in faults)
        outputs = self._outputs_of(light)
        if outputs and outputs != light.outputs:
            text = f"its LEDs are on {', '.join(outputs)}, and not on {', '.join(light.outputs)}"
            yield Finding("outputs", "fault", text, keys={"outputs": outputs})
        elif any(self.seen[output] is None for output in light.outputs):
            yield Finding("outputs", "unsettled", "each output was lit in turn, but nobody said what showed")
        elif not faults and outputs:
            yield Finding("outputs", "ok", "each output lights what the board file says")
        elif not faults:
            text = "its outputs do not give one each of its colours; check the wiring against the board file"
            yield Finding("outputs", "fault", text)

    def _fault_of(self, light: Wiring, output: str) -> tuple[str, str] | None:
        seen = self.seen[output]
        if seen is None:
            return None
        if not seen.lit:
            return output, f"output {output} lights nothing; check the LED, its direction and its joints"
        if len(seen.lit) > 1:
            return output, f"output {output} lights more than one LED; look for a bridge between outputs"
        if all(other.name != seen.lit[0].light for other in self.chip.lights):
            return (
                output,
                f"output {output} lights {seen.lit[0].light}, which the board file has on another chip",
            )
        return None

    def _outputs_of(self, light: Wiring) -> tuple[str, ...] | None:
        """One output for each channel, if what was seen allows just one answer."""
        found = [self._showing(Sighting(light.name, channel)) for channel in range(len(light.outputs))]
        unseen = [output for output in light.outputs if not (seen := self.seen[output]) or not seen.lit]
        if len(unseen) == 1 == found.count([]):
            found[found.index([])] = unseen
        return tuple(outputs[0] for outputs in found) if all(len(outputs) == 1 for outputs in found) else None

    def _showing(self, sighting: Sighting) -> list[str]:
        return [output for output, seen in self.seen.items() if seen == Seen((sighting,))]


async def survey_outputs(chip: Chip, driver: Driver, observer: Observer) -> Survey:
    """Light each output that has a light and cannot burn."""
    survey = Survey(chip)
    for light in chip.lights:
        for channel, output in enumerate(light.outputs):
            if output not in chip.BURNING_OUTPUTS:
                await driver.apply(_faint(chip, light, channel), [light.name], {})
                await anyio.sleep(_SHOWN_FOR)
                survey.seen[output] = await observer.look(light, output)
    await driver.apply(Plan(), (), {})
    return survey


def _faint(chip: Chip, light: Wiring, channel: int) -> Plan:
    color = Color(*(float(index == channel) for index in range(len(COLORS))))
    return chip.compile([Wish(light, solid(color), gain=min(LOW_MA / light.max_ma, 1), engine="static")])
