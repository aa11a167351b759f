"""What a profile does to the lights: checked once against the board, and then put in force at will."""

import shlex
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

from lumen import InputError, Light, Stage

if TYPE_CHECKING:
    from ..profiles import Profile

ROLES = ("screen", "keys", "flash", "indicator", "accent")


class Checked:
    """A profile in terms of this board's single lights. Making one raises `InputError` for any mistake in it."""

    def __init__(self, stage: Stage, name: str, profile: "Profile") -> None:
        self.name, self.profile = name, profile
        with blaming(f"{name}.dim"):
            self.dims = _by_light(stage, profile.dim)
        with blaming(f"{name}.cap"):
            self.caps = _by_light(stage, profile.cap)
        with blaming(f"{name}.run"):
            _check_scenes(stage, profile.run)
        with blaming(f"{name}.mute"):
            for jobs in profile.mute:
                if not _is_pattern(jobs):
                    _check_name(stage, jobs, ', or write a pattern such as "my-effect*"')
        with blaming(f"{name}.spare"):
            for job in profile.spare:
                _check_name(stage, job)


class Enforcer:
    """Keeps one profile in force at a time."""

    def __init__(self, stage: Stage, profiles: Mapping[str, Checked]) -> None:
        self._stage = stage
        self._mutes = {jobs for each in profiles.values() for jobs in each.profile.mute}
        self._jobs: dict[str, Any] = {}  # by the text in `run`
        # A board's screen or torch may be any light to which the config maps these names.
        vital = {one.name for name in ("backlight", "flash") if stage.has(name) for one in stage.light(name)}
        self._lamps = stage.lamps().where(lambda light: light.name not in vital)

    def apply(self, checked: Checked) -> None:
        """All in one step, so that no chip is planned between two profiles."""
        stage, profile, because = self._stage, checked.profile, f"the profile {checked.name}"
        lamps = {light.name for light in self._lamps}
        for light in stage.lights:
            dim = checked.dims.get(light.name, 1) * (profile.dimmer if light.name in lamps else 1)
            light.dim(dim, below=profile.through, because=because)
            light.cap(checked.caps.get(light.name, 1), below=profile.through, because=because)
        for jobs in self._mutes:
            stage.unmute(jobs)
        for jobs in profile.mute:
            stage.mute(
                jobs,
                because=f"muted by {because}",
                below=profile.through,
                on=self._lamps if _is_pattern(jobs) else None,
                spare=("profiles", *profile.spare),
            )
        self._run(profile.run)

    def _run(self, scenes: tuple[str, ...]) -> None:
        """A scene that the last profile ran too goes on. One that someone else has started since is not stopped."""
        for text, job in list(self._jobs.items()):
            if text not in scenes or not job.running:
                self._jobs.pop(text).stop()
        for text in scenes:
            if text not in self._jobs:
                name, *settings = shlex.split(text)
                try:
                    self._jobs[text] = self._stage.start(
                        name, **dict(each.split("=", 1) for each in settings)
                    )
                except InputError as error:  # a reload has taken it away
                    self._stage.log.error("%s", error)


@contextmanager
def blaming(place: str) -> Iterator[None]:
    """Say where in the settings a mistake is."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def _by_light(stage: Stage, shares: Mapping[str, float]) -> dict[str, float]:
    """Where several names have a light in common, the lowest share counts."""
    lowest: dict[str, float] = {}
    for name, share in shares.items():
        for light in _lights(stage, name.lower()):
            lowest[light.name] = min(share, lowest.get(light.name, 1))
    return lowest


def _lights(stage: Stage, name: str) -> list[Light]:
    try:
        named = list(stage.light(name))
    except InputError as error:
        if name not in ROLES:
            raise InputError(f"{error} (the roles are {', '.join(ROLES)})") from None
        named = []
    return named + [light for light in stage.lights if light.role == name]


def _check_scenes(stage: Stage, scenes: tuple[str, ...]) -> None:
    kinds = [type(stage.check(text)) for text in scenes]
    for place, kind in enumerate(kinds):
        if kind in kinds[:place]:
            raise InputError(
                f'"{scenes[place]}" would replace "{scenes[kinds.index(kind)]}"; a scene runs only once'
            )


def _is_pattern(jobs: str) -> bool:
    return any(sign in jobs for sign in "*?[")


def _check_name(stage: Stage, job: str, other_way: str = "") -> None:
    """What a scene or plugin starts may be called after it, as `notify-email` and `playlist/fire` are."""
    name, known = job.lower().replace("_", "-"), stage.names
    if name in known:
        return
    from difflib import get_close_matches

    derived = name.startswith(tuple(each + sign for each in known for sign in "-/"))
    if near := get_close_matches(name, known, n=1, cutoff=0.9 if derived else 0.6):
        raise InputError(f'no scene or plugin called "{job}"; did you mean "{near[0]}"?')
    if not derived:
        raise InputError(f'no scene or plugin called "{job}"; see `lumen scenes`{other_way}')
