"""A thousand notifications a second, in virtual time."""

from collections import Counter

import anyio
import pytest

from lumen.daemon.protocol.messages import RATE

pytestmark = pytest.mark.anyio

DISMISSED = 2
FLOODS = {
    "one application": lambda at: ("flood", ":1.5"),
    "many applications": lambda at: (f"flood{at}", ":1.5"),
    "many processes": lambda at: ("flood", f":2.{at}"),
    "many applications in many processes": lambda at: (f"flood{at % 200}", f":2.{at}"),
}


async def flood(bus, source, numbers):
    ids = []
    for at in numbers:
        app, sender = source(at)
        ids.append(bus.notify(app, sender=sender))
        if at % 10 == 0:
            await anyio.sleep(0.01)
    return ids


def showing(bus):
    lit = set()
    for _, words in bus.log:
        event, app, *_ = words.split()
        if event.startswith("notification"):
            (lit.discard if event.endswith(".done") else lit.add)(app)
    return lit


@pytest.mark.parametrize("source", FLOODS.values(), ids=FLOODS)
async def test_a_flood_starves_nobody_and_leaves_no_light(bus, source):
    ids = await flood(bus, source, range(600))
    chat = bus.notify("chat")
    bus.screen.saver_began()
    ids += await flood(bus, source, range(600, 900))
    assert {"notification chat normal", "screen off"} <= set(await bus.told(0))

    ids += await flood(bus, source, range(900, 1200))
    assert "chat" in showing(bus)
    assert len(bus.unread.tickets()) < 600
    bus.closed(chat, DISMISSED)
    ids += await flood(bus, source, range(1200, 1500))
    assert "chat" not in showing(bus)
    assert max(Counter(int(time) for time, _ in bus.log).values()) < RATE / 3

    for number in ids:
        bus.closed(number, DISMISSED)
    await bus.told(15)
    assert showing(bus) == set()
    assert await bus.told(3600) == []


async def test_a_flood_of_many_applications_comes_down_to_one_a_second(bus):
    for at in range(1500):
        bus.notify(f"flood{at}")
        await anyio.sleep(0.01)
    assert sum(10 < time <= 15 and words.startswith("notification ") for time, words in bus.log) in (4, 5)


async def test_one_application_is_told_of_once_a_second(bus):
    for _ in range(50):
        bus.notify("chat")
        await anyio.sleep(0.1)
    assert len(await bus.told()) == 6  # at 0 s, and after each of five seconds


async def test_a_flapping_screen_is_thinned_and_its_last_state_arrives(bus):
    for _ in range(1000):
        bus.screen.saver_ended()
        await anyio.sleep(0.001)
        bus.screen.saver_began()
        await anyio.sleep(0.001)
    told = await bus.told()
    assert len(told) < RATE / 2
    assert [words for words in told if words != "screen.unlocked"][-1] == "screen off"
