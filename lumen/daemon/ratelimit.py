"""A token bucket on the loop's clock."""

import anyio


class RateLimit:
    """Allows `burst` at once, and `rate` a second in the long run."""

    def __init__(self, rate: float, burst: float) -> None:
        self._rate, self._burst = rate, burst
        self._left, self._counted_at = burst, anyio.current_time()

    def take(self, amount: float = 1) -> bool:
        now = anyio.current_time()
        self._left = min(self._left + (now - self._counted_at) * self._rate, self._burst)
        self._counted_at = now
        if allowed := amount <= self._left:
            self._left -= amount
        return allowed
