import pytest
from jeepney import HeaderFields, MessageFlag

from tests.bridge.traffic import SERVER, Traffic
from tests.rigs.session import NOTIFICATIONS, notify_call

pytestmark = pytest.mark.anyio

EXPIRED, DISMISSED, WITHDRAWN, UNDEFINED = 1, 2, 3, 4
CHAT, DONE = "notification chat normal", "notification.done chat normal"
GTK = "org.gtk.Notifications"


@pytest.mark.parametrize(
    ("app", "hints", "words"),
    [
        ("Chat", {"category": ("s", "IM.received"), "urgency": ("y", 2)}, "chat im.received critical"),
        ("", {"desktop-entry": ("s", "org.Geary.desktop"), "urgency": ("y", 0)}, "org.geary org.geary low"),
        ("a", {"urgency": ("i", 2)}, "a critical"),
        ("a", {"urgency": ("v", ("s", "critical"))}, "a critical"),
        ("a", {"urgency": ("y", 9), "category": ("i", 1), "desktop-entry": ("as", ["b"])}, "a normal"),
        (
            "a",
            {"urgency": ("a{sv}", {}), "category": ("(ss)", ("b", "c")), "transient": ("b", False)},
            "a normal",
        ),
        ("\x1b[2Ja\nb", {}, "[2jab normal"),
        ("É" * 500, {}, f"{'é' * 64} normal"),
    ],
)
async def test_what_the_daemon_learns_of_a_notification(bus, app, hints, words):
    bus.notify(app, hints=hints)
    assert await bus.told() == [f"notification {words}"]


@pytest.mark.parametrize(
    "close",
    [
        lambda bus, number: bus.closed(number, DISMISSED),
        lambda bus, number: bus.closed(number, WITHDRAWN),
        lambda bus, number: bus.closed(number, UNDEFINED),
        lambda bus, number: bus.signal(NOTIFICATIONS, "ActionInvoked", "us", number, "default"),
        lambda bus, number: bus.call(NOTIFICATIONS, "CloseNotification", "u", number),
    ],
)
async def test_it_outlasts_its_popup_and_is_done_when_it_is_closed(bus, close):
    number = bus.notify("chat")
    bus.closed(number, EXPIRED)
    close(bus, number + 1)
    assert await bus.told() == [CHAT]
    close(bus, number)
    assert await bus.told() == [DONE]
    close(bus, number)
    assert await bus.told() == []


async def test_of_two_messages_the_last_to_be_closed_ends_the_light(bus):
    first = bus.notify("chat")
    bus.closed(first, EXPIRED)
    second = bus.notify("chat")
    bus.closed(second, DISMISSED)
    assert await bus.told() == [CHAT]
    bus.closed(first, WITHDRAWN)
    assert await bus.told() == [DONE]


async def test_answers_find_their_calls_in_any_order(bus):
    chat, mail = bus.send(notify_call("chat"), ":1.5"), bus.send(notify_call("mail"), ":1.6")
    bus.answer(mail, 1)
    bus.answer(chat, 2)
    await bus.told()
    bus.closed(2, DISMISSED)
    assert await bus.told() == [DONE]


async def test_a_replacement_is_still_one_notification(bus):
    number = bus.notify("chat")
    await bus.told()
    bus.notify("chat", replaces=number)
    assert await bus.told() == [CHAT]
    bus.notify("chat", replaces=number, hints={"urgency": ("y", 2)})
    assert await bus.told() == [DONE, "notification chat critical"]
    bus.closed(number, DISMISSED)
    assert await bus.told() == ["notification.done chat critical"]


async def test_a_replacement_may_get_a_new_id(bus):
    bus.closed(old := bus.notify("chat"), EXPIRED)
    new = bus.answer(bus.send(notify_call("chat", replaces=old)))
    await bus.told()
    bus.closed(new, DISMISSED)
    assert await bus.told() == [DONE]


@pytest.mark.parametrize(
    "hints",
    [
        {"transient": ("b", True)},
        {"transient": ("i", 1)},
        {"value": ("i", 0)},
        {"x-canonical-private-synchronous": ("s", "volume")},
    ],
)
async def test_a_passing_popup_lights_nothing_until_a_lasting_one_replaces_it(bus, hints):
    number = bus.notify("chat", hints=hints)
    assert await bus.told() == []
    bus.notify("chat", replaces=number)
    assert await bus.told() == [CHAT]
    bus.notify("chat", replaces=number, hints=hints)
    assert await bus.told() == [DONE]


async def test_a_call_that_the_server_refuses_leaves_no_light(bus):
    call = bus.send(notify_call("chat"))
    await bus.told()
    bus.refuse(call)
    assert await bus.told() == [DONE]


async def test_a_call_with_other_arguments_is_no_notification(bus):
    bus.call(NOTIFICATIONS, "Notify", "s", "chat")
    bus.signal(NOTIFICATIONS, "NotificationClosed", "s", "1")
    assert await bus.told() == []


async def test_a_call_that_the_server_forwards_counts_once(bus):
    call, forwarded = bus.send(notify_call("chat")), notify_call("chat")
    assert await bus.told() == [CHAT]
    forwarded.header.fields[HeaderFields.destination] = "org.gnome.Shell"
    bus.send(forwarded, SERVER)
    number = bus.answer(call)
    bus.signal(NOTIFICATIONS, "NotificationClosed", "uu", number, DISMISSED, sender=":1.77")  # the shell
    assert await bus.told() == [DONE]


async def test_a_shell_may_notify_itself(bus):
    bus.notify("chat", sender=SERVER)
    assert await bus.told() == [CHAT]


async def test_the_ids_of_a_restarted_server_close_nothing_of_the_last_one(bus):
    number = bus.notify("chat")
    bus.owner(NOTIFICATIONS, "")
    bus.owner(NOTIFICATIONS, ":1.50")
    bus.answer(bus.send(notify_call("mail")), number)
    await bus.told()
    bus.closed(number, DISMISSED)
    assert await bus.told() == ["notification.done mail normal"]
    bus.call(NOTIFICATIONS, "CloseNotification", "u", number)
    assert await bus.told() == [DONE]


@pytest.mark.parametrize("why", ["no server", "no answer wanted"])
async def test_one_that_nobody_can_close_shows_and_goes_with_the_next_of_its_kind(bus, why):
    call = notify_call("chat")
    if why == "no server":
        bus.owner(NOTIFICATIONS, "")
    else:
        call.header.flags |= MessageFlag.no_reply_expected
    bus.send(call)
    assert await bus.told() == [CHAT]
    bus.owner(NOTIFICATIONS, ":1.50")
    bus.closed(bus.notify("chat"), DISMISSED)
    assert await bus.told() == [DONE]


async def test_a_server_may_be_started_by_the_call(bus):
    bus.owner(NOTIFICATIONS, "")
    call = bus.send(notify_call("chat"))
    bus.owner(NOTIFICATIONS, ":1.50")
    number = bus.answer(call)
    await bus.told()
    bus.closed(number, DISMISSED)
    assert await bus.told() == [DONE]


async def test_what_came_before_an_unlocking_keeps_no_later_light_on(bus):
    bus.closed(bus.notify("chat"), EXPIRED)
    bus.screen.lock_ended()
    number = bus.notify("chat")
    await bus.told()
    bus.closed(number, DISMISSED)
    assert await bus.told() == [DONE]


async def test_a_light_that_outlasts_unlocking_is_still_done_when_the_last_is_closed(bus):
    first, second = bus.notify("chat"), bus.notify("chat")
    await bus.told()
    bus.screen.lock_ended()
    bus.closed(first, DISMISSED)
    assert DONE not in await bus.told()
    bus.closed(second, DISMISSED)
    assert await bus.told() == [DONE]


async def test_glib_notifications_go_by_their_own_names(bus):
    fields = {"title": ("s", "title"), "priority": ("s", "urgent"), "category": ("s", "call")}
    for name in ("one", "two", "one"):
        bus.call(GTK, "AddNotification", "ssa{sv}", "org.Calls", name, fields)
    bus.call(GTK, "RemoveNotification", "ss", "org.Calls", "one")
    assert await bus.told() == ["notification org.calls org.calls call critical"]
    bus.signal(GTK, "ActionInvoked", "sssava{sv}", "org.Calls", "two", "answer", [], {})
    assert await bus.told() == ["notification.done org.calls org.calls call critical"]


async def test_a_new_connection_hears_the_screen_and_what_is_unread_and_what_was_closed_meanwhile():
    bus = Traffic()
    async with bus.connected():
        bus.notify("seen")
        bus.screen.saver_ended()
        bus.screen.saver_began()
        closed, _ = bus.notify("chat"), bus.notify("before")
        await bus.told()
    bus.closed(closed, DISMISSED)
    bus.closed(bus.notify("brief"), DISMISSED)
    bus.notify("meanwhile")
    async with bus.connected():
        screen, *notices = await bus.told()
    assert screen == "screen off"
    assert sorted(notices) == ["notification before normal", "notification meanwhile normal", DONE]


async def test_an_ending_that_was_under_way_when_the_connection_broke_is_sent_again():
    bus = Traffic()
    number = bus.notify("chat")
    await bus.outbox.next()
    bus.closed(number, DISMISSED)
    await bus.outbox.next()
    async with bus.connected():
        assert await bus.told() == [DONE]
