"""Sets aside the scene, plugin or file that was running when the last daemon died."""

import logging

from lumen.boundary.frames import is_bundled
from lumen.daemon.storage.options import Options
from lumen.daemon.storage.state import State
from lumen.engine.loading.catalog import Catalog
from lumen.errors import printable

log = logging.getLogger("lumen")

QUARANTINED = "it was running when the daemon died; `lumen reload` tries it again"


def catalog_without_culprits(options: Options, state: State, culprit: str | None) -> Catalog:
    """The first catalog. The state's `quarantine` gains `culprit`, and loses the names that mean nothing any more."""
    quarantine = state.saved.quarantine
    if culprit and not is_bundled(culprit) and culprit not in quarantine:
        quarantine.append(printable(culprit))
        state.save_now()
    # A file's or an entry point's name holds one of these signs, and a scene's or plugin's never does.
    files = {name: QUARANTINED for name in quarantine if set(name) & set("/:.")}
    catalog = Catalog(options.code_folders, system=options.system, skip=files)
    quarantine[:] = [name for name in quarantine if name in {*files, *catalog.scenes, *catalog.plugins}]
    for name in quarantine:
        log.error("%s is set aside: %s", name, QUARANTINED)
        if catalog.scenes.pop(name, None):
            catalog.failures[name] = QUARANTINED
    return catalog
