"""The settings of the plugin `profiles`. Its working parts are in `_profiles/`, and load on first use."""

from datetime import time
from typing import Annotated

from msgspec import Meta, Struct, field

from lumen import Plugin, Stage

Share = Annotated[float, Meta(ge=0, le=1)]
Name = Annotated[str, Meta(pattern=r"\A\w[\w-]{0,39}\Z")]

MUSIC = "auto playlist pulse ripples spectrum orbit fire beat glitter turn vu surge party wash"


class Profile(Struct, frozen=True, forbid_unknown_fields=True):
    """`dimmer`, and a pattern in `mute`, leave screens and flashes alone."""

    dimmer: Share = 1
    dim: dict[str, Share] = {}  # by light, group or role
    cap: dict[str, Share] = {}  # likewise
    run: tuple[str, ...] = ()  # each "SCENE KEY=VALUE ..."
    mute: tuple[str, ...] = ()  # scenes, plugins, or shell patterns for the names of jobs
    spare: tuple[str, ...] = ()  # scenes and plugins that are not muted
    through: int | None = None  # the priority from which nothing is muted or limited


class Silent(Profile, frozen=True):
    mute: tuple[str, ...] = ("*",)
    spare: tuple[str, ...] = ("low-battery",)
    through: int | None = 80


class Saver(Profile, frozen=True):
    dimmer: Share = 0.3
    cap: dict[str, Share] = field(default_factory=lambda: {"screen": 0.5})
    mute: tuple[str, ...] = tuple(MUSIC.split())  # they keep the microphone open, and the host awake
    through: int | None = 80


class Rule(Struct, frozen=True, forbid_unknown_fields=True):
    """It holds while all that it gives is so."""

    profile: str
    battery: Annotated[float, Meta(ge=0, le=100)] | None = None  # at this per cent or under
    charger: bool | None = None
    between: Annotated[tuple[time, ...], Meta(min_length=2, max_length=2)] | None = None


class Profiles(Plugin):
    """Named sets of dimmer, limits, and scenes to run or to mute. `lumen profile NAME` chooses one.

    `normal`, `silent` and `saver` change those three, and `custom` adds others. Until one is chosen, and after
    `lumen profile auto`, the first of the `rules` that holds decides. The events `profile` and `profile.toggle` take
    a `name`. The signal `profile` is the one in force.
    """

    normal: Profile | None = None
    silent: Silent | None = None
    saver: Saver | None = None
    custom: Annotated[dict[Name, Profile], Meta(max_length=50)] = {}  # noqa: RUF012 - each instance gets a copy
    rules: tuple[Rule, ...] = ()
    hysteresis: Annotated[float, Meta(ge=0, le=100)] = (
        5  # points over a rule's `battery` at which it still holds
    )

    async def run(self, stage: Stage) -> None:
        from lumen.plugins._profiles.switch import keep_in_force

        profiles = {
            "normal": self.normal or Profile(),
            "silent": self.silent or Silent(),
            "saver": self.saver or Saver(),
            **{name.lower(): profile for name, profile in self.custom.items()},
        }
        await keep_in_force(stage, profiles, self.rules, self.hysteresis)
