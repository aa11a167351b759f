import pytest

from tests.rigs.session import FEEDBACK

pytestmark = pytest.mark.anyio

ONCE, LOOP = -1, 0
NOT_FOUND, NATURAL, EXPIRED, EXPLICIT = -1, 0, 1, 2
MISSED, DONE = "feedback calls phone-missed-call", "feedback.done calls phone-missed-call"


@pytest.mark.parametrize(
    ("timeout", "reason", "done"),
    [
        (ONCE, NOT_FOUND, False),
        (ONCE, NATURAL, False),
        (-5, NATURAL, False),
        (ONCE, EXPLICIT, True),
        (LOOP, NOT_FOUND, False),
        (LOOP, NATURAL, True),  # its program has gone
        (LOOP, EXPLICIT, True),
        (60, NOT_FOUND, False),
        (60, NATURAL, True),
        (60, EXPIRED, True),
    ],
)
async def test_which_endings_put_the_light_out(bus, timeout, reason, done):
    number = bus.trigger("phone-missed-call", timeout)
    assert await bus.told() == [MISSED]
    bus.ended(number, reason)
    assert await bus.told() == [DONE] * done
    bus.call(FEEDBACK, "EndFeedback", "u", number)
    assert await bus.told() == [DONE] * (not done)


async def test_a_timeout_holds_though_feedbackd_has_nothing_to_play(bus):
    bus.ended(bus.trigger("phone-missed-call", 10), NOT_FOUND)
    assert await bus.told(5) == [MISSED]
    bus.ended(bus.trigger("phone-missed-call", 10), NOT_FOUND)
    assert await bus.told(9.9) == [MISSED]
    assert await bus.told(0.2) == [DONE]


@pytest.mark.parametrize("timeouts", [(1, LOOP), (LOOP, 1)])
async def test_a_short_feedback_does_not_end_an_endless_one(bus, timeouts):
    for timeout in timeouts:
        bus.trigger("phone-missed-call", timeout)
    assert await bus.told(100) == [MISSED]


async def test_one_that_has_played_out_does_not_keep_the_next_from_ending(bus):
    bus.ended(bus.trigger("phone-missed-call", ONCE), NATURAL)
    number = bus.trigger("phone-missed-call", ONCE)
    await bus.told()
    bus.call(FEEDBACK, "EndFeedback", "u", number)
    assert await bus.told() == [DONE]


async def test_the_ids_of_the_two_servers_are_apart(bus):
    number = bus.trigger("phone-missed-call", LOOP)
    bus.closed(number, 2)
    assert await bus.told() == [MISSED]


async def test_a_call_that_is_answered_after_unlocking_stops_ringing(bus):
    bus.ended(bus.trigger("phone-incoming-call", LOOP), NOT_FOUND)  # an earlier one, which nobody ends
    bus.screen.lock_ended()
    number = bus.trigger("phone-incoming-call", LOOP)
    await bus.told()
    bus.screen.lock_ended()
    bus.call(FEEDBACK, "EndFeedback", "u", number)
    assert "feedback.done calls phone-incoming-call" in await bus.told()
