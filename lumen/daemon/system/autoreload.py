"""`lumen run --watch`: reload whenever something that the daemon reads is saved."""

import logging
import threading
from contextlib import suppress
from pathlib import Path

import anyio

from lumen.daemon.server.daemon import Daemon
from lumen.errors import LumenError

try:
    import watchfiles
except ImportError:
    raise LumenError("--watch needs watchfiles: pip install 'lumen-lighting[dev]'") from None

log = logging.getLogger("lumen")


async def reload_on_save(daemon: Daemon) -> None:
    options = daemon.options
    while True:
        code = {folder.resolve() for folder in options.code_folders}
        config = options.config.resolve() if options.config and options.config.is_dir() else None
        named = (
            {config / name for name in ("board.toml", "lumen.toml", "scenes", "plugins")} if config else set()
        )
        named |= {options.board.resolve()} if options.board else set()
        # Folders and not files, because editors save by renaming a new file over the old.
        if not (folders := {folder for folder in code | {path.parent for path in named} if folder.is_dir()}):
            log.warning("--watch has nothing to watch; give --scenes DIR")
            return
        await _until_the_folders_change(daemon, folders, code, named)


async def _until_the_folders_change(
    daemon: Daemon, folders: set[Path], code: set[Path], named: set[Path]
) -> None:
    def matters(_: object, name: str) -> bool:
        path = Path(name)
        return path in named or (
            path.parent in code and path.suffix == ".py" and not path.name.startswith(".")
        )

    before = daemon.options.code_folders
    log.info("watching %s", ", ".join(sorted(map(str, folders))))
    stop = threading.Event()

    async def stop_when_cancelled() -> None:
        # A cancelled `awatch` still waits for its thread, which ends early only if it is told to.
        try:
            await anyio.sleep_forever()
        finally:
            stop.set()

    async with anyio.create_task_group() as tasks:
        tasks.start_soon(stop_when_cancelled)
        async for _ in watchfiles.awatch(*folders, watch_filter=matters, recursive=False, stop_event=stop):
            with suppress(LumenError):  # it is in the log and in the status
                await daemon.reload()
            if daemon.options.code_folders != before:
                break
        tasks.cancel_scope.cancel()
