import pytest


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """An empty working folder, on a machine with no feedbackd themes of its own."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("XDG_CONFIG_HOME", str(tmp_path / "config"))
    monkeypatch.setenv("XDG_DATA_DIRS", str(tmp_path / "share"))
    monkeypatch.setattr("lumen.cli.themes.COMPATIBLE", tmp_path / "compatible")
    return tmp_path
