"""The one place that reads a text file, in whichever encoding it was saved."""

import codecs
from os import PathLike
from pathlib import Path

from lumen.errors import InputError, printable

MAX_BYTES = 1 << 20

# UTF-32 comes first, because its little-endian mark begins with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)


def read_text(path: str | PathLike[str], max_bytes: int = MAX_BYTES) -> str:
    """Read a file as `decode_text` does. Anything wrong with it is an `InputError` that names it."""
    name = printable(str(path))
    try:
        with Path(path).open("rb") as file:
            data = file.read(max_bytes + 1)
    except OSError as error:
        raise InputError(f"{name}: cannot be read: {error.strerror}") from None
    if len(data) > max_bytes:
        raise InputError(f"{name}: larger than the limit of {max_bytes // 1024} KiB; is it the right file?")
    return decode_text(data, name)


def decode_text(data: bytes, name: str) -> str:
    """Decode UTF-8, UTF-16, UTF-32 or Latin-1, with or without a byte-order mark. Lines end in `\\n`."""
    encoding = _marked_encoding(data)
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        if encoding:
            raise InputError(f"{name}: damaged text at byte {error.start}; save it again as UTF-8") from None
        text = data.decode("latin-1")
    if "\0" in text:
        raise InputError(f"{name}: not a text file; is it the right one?")
    return text.replace("\r\n", "\n").replace("\r", "\n").replace("\N{NO-BREAK SPACE}", " ")


def _marked_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # Every format read here begins with an ASCII character, which gives unmarked UTF-16 away.
    if len(data) >= 2 and bool(data[0]) != bool(data[1]):
        return "utf-16-le" if data[0] else "utf-16-be"
    return None
