"""The bridge's user unit, in a graphical session of logind's that has no compositor, and so no screen saver."""

import pwd

from .handheld import BLUE, DARK, PANEL, configure, leds, signal
from .machine import ask, assert_healthy, sh, until, write

UID = pwd.getpwnam("member").pw_uid
IN_SESSION = f"as member env XDG_RUNTIME_DIR=/run/user/{UID}"

# The guest's packages are only unpacked, and it has neither dbus-user-session nor a notification server.
FILES = {
    "/etc/pam.d/common-account": "account required pam_permit.so\n",
    "/etc/pam.d/common-auth": "auth required pam_permit.so\n",
    "/etc/pam.d/common-password": "password required pam_deny.so\n",
    "/etc/pam.d/common-session": "session required pam_systemd.so\n",
    "/etc/pam.d/common-session-noninteractive": "session required pam_permit.so\n",
    "/etc/systemd/user/dbus.socket": """
        [Socket]
        ListenStream=%t/bus
        ExecStartPost=/bin/systemctl --user set-environment DBUS_SESSION_BUS_ADDRESS=unix:path=%t/bus
        [Install]
        WantedBy=sockets.target
    """,
    "/etc/systemd/user/dbus.service": """
        [Service]
        ExecStart=/usr/bin/dbus-daemon --session --address=systemd: --nofork --systemd-activation
    """,
    "/opt/notifications.py": """
        from jeepney import MessageType, message_bus, new_method_return, new_signal, DBusAddress
        from jeepney.io.blocking import open_dbus_connection

        NAME = "org.freedesktop.Notifications"
        with open_dbus_connection() as bus:
            bus.send(message_bus.RequestName(NAME))
            while message := bus.receive():
                if message.header.message_type != MessageType.method_call:
                    continue
                if len(message.body) > 1:
                    bus.send(new_method_return(message, "u", (7,)))
                else:
                    bus.send(new_method_return(message))
                    own = DBusAddress("/org/freedesktop/Notifications", interface=NAME)
                    bus.send(new_signal(own, "NotificationClosed", "uu", (7, 3)))
    """,
}
SETTINGS = '[[plugins.notify.rules]]\napp = "chat"\neffect = "solid(blue)"\n'
NOTIFICATIONS = "org.freedesktop.Notifications /org/freedesktop/Notifications org.freedesktop.Notifications"


def bridge(name):
    return sh(f"{IN_SESSION} systemctl --user show lumen-bridge -P {name}")


def session():
    return sh("loginctl show-user member -P Display")


def set_locked_hint(locked):
    call = "busctl call org.freedesktop.login1"
    _, path = sh(
        f"{call} /org/freedesktop/login1 org.freedesktop.login1.Manager GetSession s {session()}"
    ).split()
    sh(f"{call} {path} org.freedesktop.login1.Session SetLockedHint b {locked}")


def notify():
    sh(f"{IN_SESSION} busctl --user call {NOTIFICATIONS} Notify susssasa{{sv}}i chat 0 '' Sesame Hush 0 0 0")


def check_the_bridge_starts_with_a_session_and_tells_of_the_screen():
    for path, text in FILES.items():
        write(path, text)
    configure(SETTINGS)
    assert signal("screen") is None
    sh("systemctl --global enable dbus.socket lumen-bridge")
    sh("systemd-run -u desktop --uid member -p PAMName=desktop -E XDG_SESSION_TYPE=wayland sleep infinity")
    until(lambda: signal("screen"), "on")
    assert (bridge("ActiveState"), bridge("NRestarts")) == ("active", "0")


def check_loginds_lock_is_the_screens_state():
    for command, state in (("lock-session", "locked"), ("unlock-session", "on")):
        sh(f"loginctl {command} {session()}")
        until(lambda: signal("screen"), state)
    for hint, state in (("true", "locked"), ("false", "on")):
        set_locked_hint(hint)
        until(lambda: signal("screen"), state)


def check_a_backlight_that_is_off_is_a_screen_that_is_off():
    for brightness, state in ((0, "off"), (800, "on")):
        (PANEL / "brightness").write_text(str(brightness))
        until(lambda: signal("screen"), state)


def check_a_notification_lights_the_led_until_it_is_closed_or_the_screen_is_unlocked():
    server = (
        "-p Type=dbus -p BusName=org.freedesktop.Notifications /opt/lumen/bin/python /opt/notifications.py"
    )
    sh(f"{IN_SESSION} systemd-run --user {server}")
    set_locked_hint("true")
    until(lambda: signal("screen"), "locked")
    notify()
    until(leds, BLUE)
    sh(f"{IN_SESSION} busctl --user call {NOTIFICATIONS} CloseNotification u 7")
    until(leds, DARK)
    notify()
    until(leds, BLUE)
    set_locked_hint("false")
    until(lambda: [job for job in ask("status").jobs if job != "notify"], [])
    until(leds, DARK)
    assert not {"Sesame", "Hush"} & set(
        sh("journalctl --sync; journalctl -q -o cat").replace('"', " ").split()
    )
    assert_healthy()


def check_a_silent_profile_holds_through_a_restart():
    configure(f"{SETTINGS}[plugins.profiles]\n")
    sh("as member lumen profile silent; systemctl restart lumen")
    set_locked_hint("true")
    until(lambda: (signal("profile"), signal("screen")), ("silent", "locked"))
    notify()
    until(
        lambda: ["silent" in (claim.hidden or "") for claim in ask("status").lights["status"].claims], [True]
    )
    assert leds() == DARK
    sh("as member lumen profile normal")
    until(leds, BLUE)
    set_locked_hint("false")


def check_the_bridge_outlasts_the_daemon_and_takes_its_word_along_when_it_stops():
    sh("systemctl restart lumen")
    until(lambda: signal("screen"), "on")
    assert bridge("NRestarts") == "0"
    sh(f"{IN_SESSION} systemctl --user stop lumen-bridge")
    until(lambda: signal("screen"), None)
    assert bridge("Result") == "success"
