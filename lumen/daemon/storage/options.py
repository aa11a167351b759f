"""Where the daemon's files are, and what it was asked on the command line. It loads no part of the engine."""

from dataclasses import dataclass
from pathlib import Path

from lumen.chips.conditions import Conditions
from lumen.daemon.paths import config_folder
from lumen.errors import InputError, printable


@dataclass(frozen=True, kw_only=True)
class Options:
    """What `lumen run` is given. With none, the simulated handheld runs, and reads and saves nothing."""

    config: Path | None = None  # a folder
    state: Path | None = None  # a folder
    board: Path | None = None
    simulate: bool = False
    folders: tuple[Path, ...] = ()
    scenes: tuple[str, ...] = ()
    plugins: tuple[str, ...] = ()
    audio: str | None = None
    audio_delay: float | None = None
    tempo: float | None = None
    per_bar: int | None = None
    max_flashes: int | None = None
    trace: Path | None = None
    system: bool = False
    conditions: Conditions | None = None  # of the simulated chips

    @property
    def board_file(self) -> Path | None:
        return self.board or self.in_config("board.toml")

    @property
    def code_folders(self) -> tuple[Path, ...]:
        return (*filter(None, map(self.in_config, ("scenes", "plugins"))), *self.folders)

    def in_config(self, name: str) -> Path | None:
        """The config folder's entry of that name, if it has one."""
        try:
            return self.config / name if self.config and (self.config / name).lstat() else None
        except FileNotFoundError:
            return None
        except OSError as error:
            raise InputError(f"{printable(str(self.config))}: cannot be read: {error.strerror}") from None


def chosen_folder(named: Path | None, *, system: bool) -> Path:
    """The config folder. The usual one need not exist, but one that was named has to."""
    if named and not named.is_dir():
        raise InputError(
            f"{printable(str(named))}: no such folder; give the one that holds lumen.toml or board.toml"
        )
    return named or config_folder(system=system)
