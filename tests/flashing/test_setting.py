"""Where the cap is set."""

import pytest

from lumen import InputError
from lumen.daemon.storage.config import load_config
from lumen.daemon.storage.options import Options
from lumen.engine.loading.catalog import Catalog


def configured(folder, text, **options):
    (folder / "lumen.toml").write_text(text)
    return load_config(Options(config=folder, **options), Catalog()).max_flashes


def test_it_is_off_unless_set_and_the_command_line_wins(tmp_path):
    assert configured(tmp_path, "") is None
    assert configured(tmp_path, "max_flashes = 3") == 3
    assert configured(tmp_path, "max_flashes = 3", max_flashes=2) == 2


@pytest.mark.parametrize("value", ["0", "-1", "31", "2.5", "true", "'three'", "nan"])
def test_a_wrong_cap_is_named_with_its_line(tmp_path, value):
    with pytest.raises(InputError, match=r"lumen.toml:2: max_flashes is .*at least 1 and at most 30"):
        configured(tmp_path, f"version = 1\nmax_flashes = {value}")


@pytest.mark.parametrize("table", ["audio", "lights", "plugins.notify", "scenes.candle", "plugins"])
def test_a_cap_that_has_slipped_under_a_table_is_not_lost_in_silence(tmp_path, table):
    with pytest.raises(InputError, match=r"lumen.toml:2: .*max_flashes .*above the first"):
        configured(tmp_path, f"[{table}]\nmax_flashes = 3")
