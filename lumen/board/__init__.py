"""The board file: which chips, where, wired how. `Hardware` opens what it describes."""

from lumen.board.file import load_board, parse_board
from lumen.board.hardware import Hardware
from lumen.board.model import Board

__all__ = ["Board", "Hardware", "load_board", "parse_board"]
