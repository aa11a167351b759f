"""A board with one LP55281, and a hand on its driver."""

from lumen.board import Hardware, parse_board
from lumen.chips import Wish
from lumen.chips.conditions import Conditions
from lumen.chips.streaming import frame_at
from lumen.effects.text import parse_effect


def board_text(keys="", bus="sim", ring="", fun="max_ma = 15", rings=4):
    tables = "".join(
        f'[lights.ring{n}]\nchip = "halo"\noutputs = ["r{n}", "g{n}", "b{n}"]\n{ring}\n'
        for n in range(1, rings + 1)
    )
    chip = f'version = 1\n[chips.halo]\ntype = "lp55281"\nbus = "{bus}"\n{keys}\n'
    return f'{chip}{tables}[lights.fun]\nchip = "halo"\noutputs = ["aled"]\n{fun}\n'


def board(*arguments, **options):
    return parse_board(board_text(*arguments, **options), "board.toml")


class Halo:
    def __init__(self, *arguments, seed=None, **options):
        self.board = board(*arguments, **options)
        self.chip = self.board.chip("halo")
        self.hardware = Hardware(self.board, simulate=True, conditions=Conditions(seed))
        self.driver = self.hardware.drivers["halo"]
        self.simulator = self.hardware.bench.simulators["halo"]
        self.transfers = []
        self.driver.port.taps.append(self.transfers.append)

    def wishes(self, gain=1.0, **effects):
        lights = self.board.lights
        return [Wish.of(lights[name], parse_effect(text), gain=gain) for name, text in effects.items()]

    async def show(self, **effects):
        wishes = self.wishes(**effects)
        plan = self.chip.compile(wishes)
        frame = {
            wish.light.name: frame_at(wish.timeline, plan.lights[wish.light.name].ladders, 0)
            for wish in wishes
            if wish.timeline
        }
        await self.driver.apply(plan, effects, frame)
        return plan

    def writes(self):
        """The writes since the last call."""
        found = [(item.register, item.data.hex()) for item in self.transfers if item.op == "write"]
        self.transfers.clear()
        return found
