"""The demo's tour, on boards of other shapes."""

import anyio
import pytest

from lumen.audio import Groove
from lumen.board import Hardware, load_board, parse_board
from lumen.engine.core import open_engine
from lumen.engine.loop.virtual import run_virtual
from lumen.engine.status import status_of
from lumen.preview.tour import acts_for, tour
from tests.preview.boards import BOARDS


@pytest.mark.parametrize("name", ["one", "partly"])
def test_every_act_starts_and_nothing_fails(name):
    board = parse_board(BOARDS[name])
    acts, seen = [act._replace(seconds=1) for act in acts_for(board, music_first=False)], []

    async def main():
        with Hardware(board, simulate=True) as hardware:
            async with open_engine(hardware, audio=Groove()) as engine, anyio.create_task_group() as tasks:
                tasks.start_soon(lambda: tour(engine, acts, lambda caption: None, endless=False))
                for index in range(len(acts)):
                    await anyio.sleep_until(index + 0.9)
                    seen.append(status_of(engine))

    run_virtual(main)
    for act, status in zip(acts, seen, strict=True):
        assert not any(job.error for job in status.jobs.values()), act.caption
        assert status.jobs, act.caption


def test_only_a_board_whose_chips_can_is_said_to_run_by_itself():
    def boasts(board):
        return any("by themselves" in act.caption for act in acts_for(board, music_first=False))

    assert boasts(load_board(None)) and not boasts(parse_board(BOARDS["ring"]))
