"""A TOML table that hands out typed values, and notes faults instead of stopping at the first."""

import re
from collections.abc import Collection, Iterable, Iterator
from typing import Any, Self, TypeVar

import msgspec
from msgspec import inspect

from lumen.errors import printable, suggestion
from lumen.tomlfile.faults import Faults, Place, dotted
from lumen.tomlfile.syntax import UNREADABLE, read_document
from lumen.tomlfile.values import Mismatch, scalar, shown, wanted

MAX_ITEMS = 1024  # in one list or table

_S = TypeVar("_S", bound=msgspec.Struct)


class Table:
    """Keys are in lower case. Where a value is at fault, its getter gives None; end with `raise_faults`."""

    def __init__(self, items: dict[str, Any], place: Place, faults: Faults) -> None:
        self.items = items
        self._place = place
        self._faults = faults

    @classmethod
    def parse(cls, text: str, source: str) -> Self:
        """The top table of a file called `source`."""
        text = text.removeprefix("\N{ZERO WIDTH NO-BREAK SPACE}").replace("\r\n", "\n")
        faults = Faults(text, source)
        return cls(read_document(text, faults), (), faults)

    def fault(self, key: str | None, problem: str) -> None:
        """Note a fault of a key, or of the table itself. `problem` follows its name, as in "is 40, but ..."."""
        self._note(self._place if key is None else (*self._place, key), problem)

    def report(self, message: str) -> None:
        """Note a fault whose message begins with its own place, such as `lights.status.max_ma`."""
        line = self._faults.line_of(tuple(re.split(r"[:\s]", message)[0].split(".")))
        self._faults.add(line or self._faults.line_of(self._place), printable(message))

    def raise_faults(self) -> None:
        """Raise one `InputError` for every fault noted so far in the whole file."""
        self._faults.check()

    def only(self, known: Collection[str]) -> None:
        """Refuse every other key."""
        for index, key in enumerate(key for key in self.items if key not in known):
            self.fault(key, f"is not a known key; {suggestion(key, known)}" if index < 50 else "is not known")

    def get(self, key: str, kind: Any, default: Any = None) -> Any:
        """The value as `kind`, a type that msgspec knows, or `default` if the key is absent."""
        if key not in self.items:
            return default
        return self._converted(self.items[key], inspect.type_info(kind), (*self._place, key))

    def require(self, key: str, kind: Any, example: str) -> Any:
        """As `get`, for a key that has to be there."""
        if key not in self.items:
            self.fault(key, f"is missing; add a line such as {key} = {example}")
        return self.get(key, kind)

    def table(self, key: str, limit: int = MAX_ITEMS) -> "Table":
        """The table under `key`, with at most `limit` entries. Empty if it is absent or at fault."""
        items = self.items.get(key, {})
        if not isinstance(items, dict):
            if items != UNREADABLE:
                header = dotted((*self._place, key))
                self.fault(key, f"is {shown(items)}, but must be a table; begin it with [{header}]")
            items = {}
        elif len(items) > limit:
            self.fault(key, f"has {len(items)} entries; the limit is {limit}")
            self.raise_faults()
        return Table(items, (*self._place, key), self._faults)

    def tables(self) -> Iterator[tuple[str, "Table"]]:
        """The tables in this one, by name. Any other entry is a fault."""
        for name, items in self.items.items():
            table = self.table(name)
            if isinstance(items, dict):
                yield name, table

    def struct(self, kind: type[_S], **given: Any) -> _S | None:
        """A struct of the `given` fields, and the others from this table.

        A field at fault keeps its default, so that checks can go on. The caller refuses unknown keys with
        `only` if it gives any fields, as it alone knows which keys those came from.
        """
        info = inspect.type_info(kind)
        assert isinstance(info, inspect.StructType)
        built: _S | None = self._built(info, given)
        return built

    def _built(self, kind: inspect.StructType, given: dict[str, Any]) -> Any:
        fields = {field.encode_name: field for field in kind.fields if field.name not in given}
        if not given:
            self.only(fields)
        values = dict(given)
        for key, field in fields.items():
            if key in self.items:
                if (value := self._converted(self.items[key], field.type, (*self._place, key))) is not None:
                    values[field.name] = value
            elif field.required:
                self.fault(key, f"is missing; add it, as {wanted(field.type)}")
        if any(field.required and field.name not in values for field in fields.values()):
            return None
        try:
            return kind.cls(**values)
        except ValueError as error:  # from its __post_init__
            self.fault(None, f"is wrong: {printable(str(error))}")
            return None

    def _note(self, place: Place, problem: str) -> None:
        self._faults.add(self._faults.line_of(place), f"{dotted(place)} {problem}".lstrip())

    def _converted(self, value: Any, kind: inspect.Type, place: Place) -> Any:
        if value == UNREADABLE:
            return None
        try:
            return self._convert(value, kind, place)
        except Mismatch as mismatch:
            self._note(place, f"is {shown(value)}{mismatch}")
            return None

    def _convert(self, value: Any, kind: inspect.Type, place: Place) -> Any:
        if isinstance(value, list | dict) and len(value) > MAX_ITEMS:
            raise Mismatch(f", with more than the limit of {MAX_ITEMS} entries")
        match kind:
            case inspect.Metadata():
                return self._convert(value, kind.type, place)
            case inspect.UnionType():
                return self._either(value, kind, place)
            case inspect.StructType() if isinstance(value, dict):
                return Table(value, place, self._faults)._built(kind, {})
            case inspect.DictType() if isinstance(value, dict):
                keys = self._each((key, kind.key_type, (*place, key)) for key in value)
                items = self._each((item, kind.value_type, (*place, key)) for key, item in value.items())
                return None if keys is None or items is None else dict(zip(keys, items, strict=True))
            case inspect.TupleType() if isinstance(value, list) and len(value) == len(kind.item_types):
                return self._each((value[at], one, (*place, at)) for at, one in enumerate(kind.item_types))
            case inspect.CollectionType() if isinstance(value, list | str):
                return self._collection([value] if isinstance(value, str) else value, kind, place)
        return scalar(value, kind)

    def _each(self, parts: Iterable[tuple[Any, inspect.Type, Place]]) -> tuple[Any, ...] | None:
        items = tuple(self._converted(*part) for part in parts)
        return None if any(item is None for item in items) else items

    def _collection(self, values: list[Any], kind: inspect.CollectionType, place: Place) -> Any:
        least, most = kind.min_length or 0, kind.max_length or MAX_ITEMS
        if not least <= len(values) <= most:
            raise Mismatch(f", but must have {least} to {most} entries")
        items = self._each((value, kind.item_type, (*place, at)) for at, value in enumerate(values))
        build = {inspect.ListType: list, inspect.SetType: set, inspect.FrozenSetType: frozenset}
        return None if items is None else build.get(type(kind), tuple)(items)

    def _either(self, value: Any, kind: inspect.UnionType, place: Place) -> Any:
        kinds = [one for one in kind.types if not isinstance(one, inspect.NoneType)]
        # Text stays text where text is allowed, even if it looks like a number.
        for one in sorted(kinds, key=lambda one: not isinstance(one, inspect.StrType)):
            try:
                return self._convert(value, one, place)
            except Mismatch as mismatch:
                if len(kinds) == 1 or "decimal comma" in str(mismatch):
                    raise
        raise Mismatch(f", but must be {wanted(kind)}")
