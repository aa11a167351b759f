"""The parts of the engine that every scene's `Stage` shares."""

from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Awaitable, Callable, MutableMapping
from typing import Any

from anyio.abc import TaskGroup
from anyio.lowlevel import checkpoint

from lumen.board import Hardware
from lumen.effects import Effect
from lumen.engine.authoring.memory import Memory
from lumen.engine.inputs.audio import Audio
from lumen.engine.inputs.events import Events
from lumen.engine.inputs.shared import SharedSignals
from lumen.engine.inputs.timers import Calendar
from lumen.engine.inputs.wired import board_buttons, board_sensors
from lumen.engine.jobs.supervisor import Supervisor
from lumen.engine.output.chipset import ChipSet


class Services(ABC):
    """The base of `Engine`. `changes` moves whenever a status might."""

    def __init__(self, hardware: Hardware, audio: Audio, supervisor: Supervisor, tasks: TaskGroup) -> None:
        self.hardware = hardware
        self.board = hardware.board
        self.audio = audio
        self.supervisor = supervisor
        self.tasks = tasks
        self.chips = ChipSet(hardware, audio)
        self.arbiter, self.runners, self.changes = self.chips.arbiter, self.chips.runners, self.chips.changes
        self.events = Events()
        self.events.handlers.update(audio.metronome.handlers)
        self.signals = SharedSignals(self.events, self.chips.touch)
        self.buttons = board_buttons(hardware, tasks, self.chips.touch)
        self.sensors = board_sensors(hardware, tasks, self.chips.touch)
        self.calendar = Calendar()
        stored = defaultdict[str, dict[str, Any]](dict)
        # Gives the `stage.state` of the job so named. The daemon replaces these two with ones that save.
        self.memory: Callable[[str], MutableMapping[str, Any]] = lambda name: Memory(stored[name])
        self.save_memory: Callable[[], Awaitable[None]] = checkpoint

    @abstractmethod
    def parse(self, text: str) -> Effect:
        """Read effect text, which may use the plugins' effects."""

    @abstractmethod
    def names(self) -> tuple[str, ...]:
        """Those of all scenes and plugins."""
