import os
import pty
import re
import select
import signal
import subprocess
import sys

from tests.daemon.home import PATIENCE


def test_with_no_terminal_it_prints_plain_lines():
    command = [sys.executable, "-m", "lumen", "demo", "--mute", "--duration", "1.5"]
    result = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "simulated handheld" in result.stderr
    assert "program" in result.stdout
    assert not re.search("stream|paged", result.stdout), "the first act says that the chips work alone"
    assert "\x1b" not in result.stdout


def test_in_a_terminal_it_draws_in_true_colour_and_ends_cleanly_on_ctrl_c():
    ours, its = pty.openpty()
    environment = {**os.environ, "COLORTERM": "truecolor", "TERM": "xterm-256color", "NO_COLOR": ""}
    with subprocess.Popen(
        [sys.executable, "-m", "lumen", "demo", "--mute"], stdout=its, env=environment
    ) as demo:

        def read_until(wanted, drawn=b""):
            while wanted not in drawn:
                assert select.select([ours], [], [], PATIENCE)[0], drawn[-500:]
                drawn += os.read(ours, 1 << 16)

        try:
            read_until(b"8;2;255;")
            demo.send_signal(signal.SIGINT)
            read_until(b"All lights are off.")
            assert demo.wait(PATIENCE) == 0
        finally:
            demo.kill()
            os.close(ours)
            os.close(its)
