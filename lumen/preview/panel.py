"""One screen of the live view: the device, what is going on, and a row for each light that there is room for."""

import textwrap
from collections import deque
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import lru_cache
from itertools import groupby, zip_longest

from rich.cells import set_cell_size
from rich.color import Color as Ink
from rich.console import Console, ConsoleOptions
from rich.segment import Segment
from rich.style import Style

from lumen.board import Board
from lumen.chips.plan import HOST_ENGINES
from lumen.effects import Color
from lumen.engine.status import LightStatus, Status
from lumen.errors import printable
from lumen.preview.device.cells import Cells, Rgb
from lumen.preview.device.labels import shortened
from lumen.preview.device.layout import distinct_groups, lay_out

Line = list[Segment]

_TRAIL = 30  # cells of the recent past beside each light
_BESIDE_THE_TRAIL = 52  # cells that a row needs for the rest, apart from the name
_LONGEST_NAME = 16
_UNLIT, _UNLIT_ON_THE_DEVICE = 0x18, 0x38  # so that a dark light still shows where it is
_DEVICE_LINES = (4, 10, 16)  # too few to draw in, the usual number, and the most
_WORDS = 30  # the fewest cells in which the caption goes beside the device
_BOLD, _DIM, _HOST, _NATIVE = map(Style.parse, ("bold", "dim", "yellow", "green"))


class Panel:
    """`take` a frame, and then give this to rich. It leaves the terminal's last line free."""

    def __init__(self, board: Board) -> None:
        self._layout = lay_out(board)
        self._groups = {
            name: [light.name for light in members] for name, members in distinct_groups(board).items()
        }
        self._trails = {name: deque([_visible(Color(0), _UNLIT)] * _TRAIL, _TRAIL) for name in board.lights}
        self._names = min(max(map(len, [*board.lights, *self._groups])), _LONGEST_NAME)
        self._cells = lru_cache(maxsize=2)(lambda columns, lines: Cells(self._layout, columns, lines))

    def take(self, colors: Mapping[str, Color], status: Status, caption: str, bytes_a_second: float) -> None:
        self._colors, self._status, self._caption, self._traffic = colors, status, caption, bytes_a_second
        for name, color in colors.items():
            self._trails[name].append(_visible(color, _UNLIT))

    def __rich_console__(self, console: Console, options: ConsoleOptions) -> Iterator[Segment]:
        width, height = options.max_width, console.height - 1
        in_color = console.color_system in ("256", "truecolor") and not console.no_color
        lines = [*self._head(width, height, with_device=in_color and not options.ascii_only), []]
        lines += self._rows(width, height - len(lines))
        for line in lines[:height]:
            yield from Segment.adjust_line_length(line, width, pad=False)
            yield Segment.line()

    def _head(self, width: int, height: int, *, with_device: bool) -> list[Line]:
        too_few, usual, most = _DEVICE_LINES
        lines = min(max(height - len(self._trails) - 1, min(usual, height // 2)), most)
        if not with_device or lines <= too_few:
            return self._words(width)
        cells = self._cells(width - 2, lines - 3)  # with the words above it, if it is long and flat
        beside = cells.width + _WORDS + 4 <= width
        if beside:
            cells = self._cells(width - _WORDS - 4, lines)
        colors = {name: _visible(color, _UNLIT_ON_THE_DEVICE) for name, color in self._colors.items()}
        device = [
            [Segment(" "), *(Segment(text, _style(ink, ground)) for text, ink, ground in pieces)]
            for pieces in cells.lines(colors)
        ]
        if not beside:
            return [*self._words(width, tight=True), [], *device]
        words = [[], *self._words(width - cells.width - 4)]
        return [
            [*(left or [Segment(" " * (cells.width + 1))]), Segment("   "), *(right or [])]
            for left, right in zip_longest(device, words)
        ]

    def _words(self, width: int, *, tight: bool = False) -> list[Line]:
        caption = [[Segment(line, _BOLD)] for line in textwrap.wrap(self._caption, width)]
        traffic = Segment(f"bus {self._traffic:5.0f} bytes/s", _BOLD)
        hints = [printable(f"audio: {self._status.inputs['audio']}"), "Ctrl-C ends"]
        if tight or width > 2 * _WORDS:
            return [*caption, [traffic, Segment("".join(f"   {hint}" for hint in hints), _DIM)]]
        caption += [[]] * (3 - len(caption))  # so that what follows stays in its place
        return [*caption, [traffic], *([Segment(hint, _DIM)] for hint in hints)]

    def _rows(self, width: int, room: int) -> list[Line]:
        """A row for each light, or else for each group. If there are still too many, those in use come first."""
        rows = {name: [name] for name in self._trails}
        for group, members in sorted(self._groups.items(), key=lambda item: -len(item[1])):
            if len(rows) > room:
                keys = (group if name in members else name for name in rows)
                rows = {key: members if key == group else rows[key] for key in keys}
        names, left_out = list(rows), []
        if len(names) > room:
            names.sort(key=lambda name: not any(self._status.lights[light].engine for light in rows[name]))
            names, left_out = names[: max(room - 1, 0)], names[max(room - 1, 0) :]
        lines = [self._row(name, rows[name], width) for name in names]
        more = sum(len(rows[name]) for name in left_out)
        return [*lines, [Segment(f"and {more} more lights", _DIM)]] if more else lines

    def _row(self, name: str, members: Sequence[str], width: int) -> Line:
        trail = max(min(_TRAIL, width - self._names - _BESIDE_THE_TRAIL), 0)
        lights = [self._status.lights[member] for member in members]
        light = next((light for light in lights if light.engine), lights[0])
        if len(members) == 1:
            *past, now = self._trails[name]
            past = past[len(past) - min(trail, len(past)) :]
            part, colors = self._status.chips[light.chip].type.upper(), [*_strip("▬", past), Segment(" ")]
            colors += _strip("█", [now] * 6)
        else:
            cells = min(trail, _TRAIL - 1) + 7
            spread = (members[cell * len(members) // cells] for cell in range(cells))
            part, colors = f"{len(members)} lights", _strip("█", (self._trails[each][-1] for each in spread))
        line = [
            Segment(set_cell_size(shortened(name, self._names), self._names + 1)),
            Segment(set_cell_size(part, 11), _DIM),
            *colors,
            Segment(f" {light.engine or '':<11}", _HOST if light.engine in HOST_ENGINES else _NATIVE),
        ]
        effect, room = _showing(light), width - Segment.get_line_length(line)
        return [*line, Segment(effect if len(effect) <= room else f"{effect[: max(room - 1, 0)]}…", _DIM)]


def _showing(light: LightStatus) -> str:
    """The top layer's effect, after the number of layers if there are several."""
    layers = [claim for claim in light.claims if not claim.hidden] or light.claims[:1]
    count = f"{len(layers)} layers: " if len(layers) > 1 else ""
    return count + printable(layers[0].effect[:200]) if layers else ""


def _strip(glyph: str, colors: Iterable[Rgb]) -> Line:
    return [Segment(glyph * len(list(run)), _style(color, None)) for color, run in groupby(colors)]


@lru_cache(maxsize=4096)
def _style(ink: Rgb | None, ground: Rgb | None) -> Style:
    return Style.from_color(*(Ink.from_rgb(*rgb) if rgb else None for rgb in (ink, ground)))


def _visible(color: Color, unlit: int) -> Rgb:
    floor = unlit * (1 - max(color))
    red, green, blue = (round(255 * level + floor) for level in color)
    return red, green, blue
