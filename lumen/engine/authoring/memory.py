"""`stage.state`: a little JSON data that a scene or plugin keeps."""

from collections.abc import Callable, Iterator, MutableMapping
from typing import Any

import msgspec

from lumen.errors import LumenError, quoted

MAX_MEMORY = 64 * 1024  # bytes of JSON for one scene or plugin


class Memory(MutableMapping[str, Any]):
    """A view of `items` that takes and gives copies, so that nothing which cannot be saved ever gets in."""

    def __init__(self, items: dict[str, Any], changed: Callable[[], None] = lambda: None) -> None:
        self._items, self._changed = items, changed

    def __getitem__(self, key: str) -> Any:
        return msgspec.json.decode(msgspec.json.encode(self._items[key]))

    def __setitem__(self, key: str, value: Any) -> None:
        try:
            data = msgspec.json.encode({**self._items, key: value})
        except (TypeError, ValueError, RecursionError) as error:
            raise LumenError(f"state[{quoted(key)}] is not JSON data: {error}") from None
        if len(data) > MAX_MEMORY:
            raise LumenError(f"state[{quoted(key)}] would make {len(data)} bytes; the limit is {MAX_MEMORY}")
        self._items.update(msgspec.json.decode(data))
        self._changed()

    def __delitem__(self, key: str) -> None:
        del self._items[key]
        self._changed()

    def __iter__(self) -> Iterator[str]:
        return iter(self._items)

    def __len__(self) -> int:
        return len(self._items)
