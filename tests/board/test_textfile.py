import codecs
from contextlib import suppress

import pytest
from hypothesis import given
from hypothesis import strategies as st

from lumen.errors import InputError
from lumen.textfile import decode_text, read_text

TEXT = "# 25 °C, grün\nversion = 1\n"


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "latin-1"]
)
def test_text_reads_the_same_however_it_was_saved(encoding, newline):
    assert decode_text(TEXT.replace("\n", newline).encode(encoding), "f") == TEXT


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (codecs.BOM_UTF16_LE + b"a\0b", "f: damaged text at byte"),
        (b"\x7fELF\x02\x01\x01\0\0", "f: not a text file"),
        (b"x" * 2049, "f: larger than the limit of 2 KiB"),
    ],
)
def test_what_is_not_text_is_refused_by_name(tmp_path, data, message):
    (tmp_path / "f").write_bytes(data)
    with pytest.raises(InputError, match=message):
        read_text(tmp_path / "f", 2048)


def test_a_missing_file_a_folder_and_an_endless_file_are_refused(tmp_path):
    for path, message in [(tmp_path / "no", "No such file"), (tmp_path, "directory"), ("/dev/zero", "limit")]:
        with pytest.raises(InputError, match=message):
            read_text(path)


@given(st.sampled_from([b"", codecs.BOM_UTF8, codecs.BOM_UTF16_BE, codecs.BOM_UTF32_LE]), st.binary())
def test_any_bytes_give_clean_text_or_an_input_error(mark, data):
    with suppress(InputError):
        assert not {"\0", "\r"} & set(decode_text(mark + data, "f"))
