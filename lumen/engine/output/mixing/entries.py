"""Where an effect that counts beats has got to: the beat on which it came in, and how many have passed since."""

from lumen.effects.musical import Musical
from lumen.engine.inputs.pulse import Count

_GRACE = 0.1  # seconds after a beat in which an effect may be shown, and still count from that beat


class Entry:
    """The beats on which the effects of one call of `show` come in. Its lights share it, and so stay in step."""

    def __init__(self, shown_at: float) -> None:
        self._shown_at = shown_at
        self._firsts: dict[bool, Count] = {}  # by whether the effect waits for a bar

    def position(self, effect: Musical, count: Count | None) -> int | None:
        """How many beats of the effect lie before this one. None while it rests, or waits for its first."""
        if count is None:
            return None
        first = self._firsts.get(effect.bars)
        if first is None or first.run != count.run:
            if count.time < self._shown_at - _GRACE or (effect.bars and count.in_bar):
                return None
            first = count
            if not count.guessed:
                self._firsts[effect.bars] = count
        if count.number < first.number:
            return None
        if effect.keeps_to_bars(count.per_bar):
            return (count.bar - first.bar) * count.per_bar + count.in_bar
        return count.number - first.number
