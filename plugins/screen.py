from typing import Annotated, Literal

from msgspec import Meta, Struct

from lumen import InputError, Plugin, ScreenState, Stage


class Policy(Struct, frozen=True, forbid_unknown_fields=True):
    """`screen` has the states of the screen in which a job shows."""

    screen: Literal["any"] | ScreenState | Annotated[tuple[ScreenState, ...], Meta(min_length=1)] = "any"
    clear_on_unlock: bool = False


class Screen(Plugin):
    """Show a scene only in some states of the screen, or stop it when the user unlocks the device.

    `scenes = {charging = {screen = "off"}, notification = {clear_on_unlock = true}}`. A key may also be the name of
    an effect or a plugin. `lumen bridge` tells the screen's state.
    """

    scenes: dict[str, Policy] = {}  # noqa: RUF012 - each instance gets a copy

    async def run(self, stage: Stage) -> None:
        cleared = [name for name, policy in self.scenes.items() if policy.clear_on_unlock]
        for name in cleared:
            if _is_pattern(name):
                raise InputError(f'clear_on_unlock needs a whole name, and "{name}" is a pattern')
        for name, policy in self.scenes.items():
            states = (policy.screen,) if isinstance(policy.screen, str) else policy.screen
            if name.replace("_", "-") not in stage.names and not _is_pattern(name):
                stage.log.warning(
                    'no scene or plugin is called "%s"; taking it for the name of an effect', name
                )
            stage.only_with_screen(*states, jobs=name)
        async for _ in stage.events("screen.unlocked"):
            for name in cleared:
                stage.stop(name)


def _is_pattern(name: str) -> bool:
    return not set(name).isdisjoint("*?[")
