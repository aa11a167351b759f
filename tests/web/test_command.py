import socket as sockets

import pytest
from click.testing import CliRunner

from lumen.cli import main, web
from lumen.preview.web import serving

pytestmark = pytest.mark.usefixtures("socket")


def run(*arguments):
    return CliRunner().invoke(main, ["web", *map(str, arguments)])


def test_without_the_extra_it_says_what_to_install(monkeypatch):
    monkeypatch.setattr(web, "find_spec", lambda name: None)
    result = run()
    assert (result.exit_code, "pip install 'lumen-lighting[web]'" in result.stderr) == (1, True)


def test_a_busy_port_is_an_error_only_if_it_was_asked_for(monkeypatch):
    with sockets.create_server(("127.0.0.1", 0)) as other:
        port = other.getsockname()[1]
        result = run("--port", port)
        assert (result.exit_code, f"port {port}: address already in use" in result.stderr) == (1, True)
        monkeypatch.setattr(serving, "USUAL_PORT", port)
        with serving.listen("127.0.0.1", None) as listener:
            assert listener.getsockname()[1] != port


def test_a_board_is_simulated_only_when_that_is_asked_for(board):
    result = run("--board", board)
    assert (result.exit_code, "--simulate" in result.stderr) == (2, True)


def test_a_faulty_board_is_reported(board):
    board.write_text("version = 1")
    result = run("--port", 0, "--simulate", "--board", board)
    assert (result.exit_code, "chips" in result.stderr) == (2, True)
