import sys

from tests.rigs.session import until


def test_a_notification_blinks_on_the_chips_own_engine_until_it_is_closed_or_the_screen_unlocked(
    session, home
):
    home.write("lumen.toml", '[[plugins.notify.rules]]\napp = "chat"\ncolor = "purple"\n')
    session.env |= {"LUMEN_SOCKET": str(home.socket)}
    session.spawn(sys.executable, "-m", "lumen", "run", "--config", home.config)
    session.bus()
    session.bridge()
    session.dunst()
    client = home.client()
    session.wait_for_output("listening for notifications")

    def light():
        return client.status().lights["status"]

    for put_out in (session.close_notification, lambda _: session.screen_saver(False)):
        until(
            lambda: session.screen_saver(True) or client.status().signals.get("screen") == "off", "it is off"
        )
        number = session.notify("Chat", "Ada", "Lunch?")
        until(lambda: light().engine == "program", "the chip plays it")
        assert [(claim.owner, claim.hidden) for claim in light().claims] == [("notify/chat", None)]
        assert light().claims[0].effect.startswith("blink(purple")
        put_out(number)
        until(lambda: not light().claims, "the light is out")
