"""How one chip is doing, for the status and the log."""

import logging
from collections.abc import Mapping

from lumen.bus.transfers import NoAnswerError
from lumen.errors import HardwareError

log = logging.getLogger("lumen")


class Health:
    """`fault` is the whole chip's or, if there are `failing_lights`, theirs alone. Each new one is logged once."""

    def __init__(self, label: str) -> None:
        self.fault: HardwareError | None = None
        self.failing_lights: dict[str, HardwareError] = {}
        self.recoveries = 0
        self._label = label

    @property
    def is_lost(self) -> bool:
        """Whether the whole chip is failing."""
        return self.fault is not None and not self.failing_lights

    def fault_of(self, light: str) -> HardwareError | None:
        return self.fault if self.is_lost else self.failing_lights.get(light)

    def note_lost(self, error: HardwareError) -> None:
        self.failing_lights = {}
        self._note(error)

    def note_working(self, failing_lights: Mapping[str, HardwareError]) -> None:
        """The chip works, though perhaps not for all of its lights."""
        self.failing_lights = dict(failing_lights)
        if causes := "; ".join(dict.fromkeys(map(str, failing_lights.values()))):
            self._note(NoAnswerError(causes))
        elif self.fault:
            log.info("%s is back", self._label)
            self.fault, self.recoveries = None, self.recoveries + 1

    def _note(self, error: HardwareError) -> None:
        if str(error) != str(self.fault):
            log.warning("%s: %s", self._label, error)
        self.fault = error
