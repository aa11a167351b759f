"""Work on a chip's driver, made safe: whatever goes wrong in it is a `HardwareError` of that chip alone."""

import logging
from collections.abc import Awaitable, Callable, Collection, Iterator
from contextlib import contextmanager
from functools import partial

import anyio

from lumen.boundary import watchdog
from lumen.boundary.frames import is_users
from lumen.boundary.owner import Owner, run_alone
from lumen.boundary.tracebacks import describe_with_line, first_cause
from lumen.chips import Chip, Driver
from lumen.chips.simulator import BrokenRuleError
from lumen.errors import DriverError, HardwareError

log = logging.getLogger("lumen")

_SHUT_DOWN_TRIES = 3


async def drive(chip: Chip, work: Callable[[], Awaitable[object]], *, strict: bool = False) -> None:
    """Await `work()`, within the boundary if the chip is a plugin's.

    `strict` is for tests and renders: a broken rule of a datasheet, or a fault in lumen itself, is raised as it is.
    """
    from_plugin = is_users(type(chip))
    try:
        await (run_alone(f"chip {chip.name}", work) if from_plugin else work())
    except HardwareError:
        raise
    except Exception as error:
        if strict and (isinstance(error, BrokenRuleError) or not from_plugin):
            raise
        raise DriverError(f"its driver failed: {describe_with_line(error)}") from first_cause(error)


@contextmanager
def time_limited() -> Iterator[None]:
    """For calls of a plugin's driver, which might await something that never comes."""
    with anyio.move_on_after(watchdog.STUCK) as waiting:
        yield
    if waiting.cancelled_caught:
        raise DriverError(f"its driver has not returned for {watchdog.STUCK:g} s")


def cut_off(chip: Chip, driver: Driver) -> None:
    """Put out whatever can burn, by the pins alone. It never raises, and may be called from any thread."""
    try:
        if is_users(type(chip)):
            Owner(f"chip {chip.name}", essential=True).call(lambda: driver.cut_off())
        else:
            driver.cut_off()
    except Exception as error:
        log.error("%s could not be cut off, and may still be lit: %s", chip.name, describe_with_line(error))


async def shut_down(chip: Chip, driver: Driver, keep: Collection[str], *, strict: bool = False) -> None:
    """Leave the chip dark but for the lights in `keep`. Raises `HardwareError` if the last of a few tries fails.

    Whenever a try fails or is cancelled, the chip is cut off.
    """
    for tries_left in reversed(range(_SHUT_DOWN_TRIES)):
        try:
            return await drive(chip, partial(driver.shut_down, keep=keep), strict=strict)
        except BaseException as error:
            cut_off(chip, driver)
            if not (tries_left and isinstance(error, HardwareError)) or isinstance(error, DriverError):
                raise
    return None
