"""What an LED is for, going by its name.

Linux asks for `devicename:color:function` (Documentation/leds/leds-class.rst), and lists the functions in
include/dt-bindings/leds/common.h and older names in Documentation/leds/well-known-leds.txt.
"""

import re
from typing import Literal

Purpose = Literal["status", "charging", "ring", "keys", "screen", "flash", "activity", "power", "other"]


def _words(choices: str) -> re.Pattern[str]:
    """Finds any of these where it is not part of a longer word."""
    return re.compile(f"(?<![a-z])(?:{choices})(?![a-z])", re.IGNORECASE)


# In both tables the first that fits wins.
_NOT_OURS = {
    "shows the state of a keyboard": _words("(caps|num|scroll|fn)[-_]?lock|kana|compose|shift-key-light"),
    "shows that sound is muted": _words("mute|micmute"),
    "belongs to a keyboard or controller, under a name that changes": _words(
        r"^input[0-9]+:.*|^[0-9a-f]{4}(:[0-9a-f]{4}){2}\..*|player|xpad"
    ),
    "shows the work of a disk or card": _words("mmc|sd|disk|hdd|mtd|nand"),
    "shows the state of a network or radio": _words(
        "phy|mdio|mii|lan|wan|wlan|wwan|wifi|wps|rx|tx|eth|enp[0-9].*|netdev|bluetooth|bt|hci|rfkill|airplane"
    ),
    "says that a camera is on": _words("privacy"),
    "is the kernel's, for debugging": _words("debug|panic|cpu|^default-on$"),
    "seems to switch something that is not a light": _words(
        "vibrator|vibra|motor|rumble|buzzer|beeper|fan|relay|reset|enable|modem|ir|infrared"
    ),
}
_PURPOSES: dict[Purpose, re.Pattern[str]] = {
    "flash": _words("flash|flashlight|torch|spotlight"),
    "ring": _words("joysticks?|sticks?|rings?|chassis|spectra|^rgb:[lr][0-9]+$|^[lr]:[rgb][0-9]+$"),
    "keys": _words("kbd?|keyboard|keypad|keys?|buttons?|thinklight"),
    "screen": _words("backlight|lcd|wled"),
    "status": _words("status|indicator|notification|notify|^lp552[13]:[rgb]$"),
    "charging": _words("charging|charger?|battery"),
    "activity": _words("act|activity|heartbeat"),
    "power": _words("power|pwr|standby|^tpacpi:.*"),
}
# Other triggers, such as "mmc0" and "heartbeat", are only what a board does with an LED that has no other use.
_TELLING_TRIGGERS = re.compile("kbd-|audio-|phy|rfkill|netdev|hci|bluetooth")


def purpose_of(name: str) -> Purpose:
    return next((purpose for purpose, words in _PURPOSES.items() if words.search(name)), "other")


def why_not_ours(name: str, trigger: str) -> str | None:
    """What makes an LED the kernel's business, as the rest of a sentence that begins with "it"."""
    said = f"{name} {trigger}" if _TELLING_TRIGGERS.match(trigger) and purpose_of(name) == "other" else name
    return next((reason for reason, words in _NOT_OURS.items() if words.search(said)), None)
