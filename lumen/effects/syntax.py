"""Python syntax, read a piece at a time.

`ast.parse` holds the GIL until it is done, which stops every other thread. So runs of items in a long list are
cut out and parsed by themselves, and a placeholder stands for them in the text around.
"""

import ast
import re
import threading
import warnings
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

PIECE_TOKENS = 250  # a run of items is cut out once it has this many
MAX_TOKENS = 2500  # in a piece that cannot be cut any further

_PLACEHOLDER = "_"
_CLOSERS = {"(": ")", "[": "]", "{": "}"}
_TOKEN = re.compile(
    r"""
      (?P<blank> [ \t\n]+ | \#[^\n]* )
    | (?P<prefix> [a-zA-Z]{0,2} ) (?P<quote> '''|\"\"\"|'|" )
    | [0-9]*+\.[0-9]+ | \w+ | .
    """,
    re.VERBOSE,
)
_ESCAPE_OR_QUOTE = {quote: re.compile(rf"\\.|{quote}", re.DOTALL) for quote in ("'''", '"""', "'", '"')}
_warnings_lock = threading.Lock()  # `catch_warnings` swaps state that all threads share


class UncuttableError(Exception):
    """More than `MAX_TOKENS` would have to be parsed at once."""


class Cut(NamedTuple):
    """The part of the source from `start` to `end`, whose items are those of `pieces`."""

    start: int
    end: int
    pieces: list["Piece"]


class Piece:
    """The part of `source` from `start` to `end`, with a placeholder for each cut. Lines end in "\\n" alone."""

    def __init__(self, source: str, start: int, end: int, cuts: Iterable[Cut], brackets: str = "") -> None:
        self._source = source
        self._cuts: dict[int, Cut] = {}  # by the index of the placeholder in the text
        self._text = brackets[:1]
        self._shifts = [
            (0, start - len(self._text))
        ]  # from this index of the text on, add this for the source
        for cut in cuts:
            self._text += source[start : cut.start]
            self._cuts[len(self._text)] = cut
            # The line breaks stay, because some of Python's messages give a line's number.
            self._text += f"{_PLACEHOLDER}," + "\n" * source.count("\n", cut.start, cut.end)
            start = cut.end
            self._shifts.append((len(self._text), start - len(self._text)))
        self._text += source[start:end] + brackets[1:]

    def parse(self) -> ast.expr:
        """Raises what `ast.parse` does. A `SyntaxError`'s offset is a column of the source."""
        try:
            with _warnings_lock, warnings.catch_warnings(action="ignore"):
                return ast.parse(self._text, mode="eval").body
        except SyntaxError as error:
            if error.lineno and error.offset and self._text != self._source:
                _, error.offset = self._place(self._line_start(error.lineno) + error.offset - 1)
            raise

    def items(self, nodes: Iterable[ast.expr]) -> Iterator[tuple["Piece", ast.expr]]:
        """The items of a list or a call, with those that were cut out put back, each with its piece."""
        for node in nodes:
            is_placeholder = isinstance(node, ast.Name) and node.id == _PLACEHOLDER
            if is_placeholder and (cut := self._cuts.get(self._index(node))):
                for piece in cut.pieces:
                    yield from piece.items(piece.parse_items())
            else:
                yield self, node

    def parse_items(self) -> list[ast.expr]:
        """The items of a piece that was cut out."""
        if not isinstance(tree := self.parse(), ast.List):
            raise SyntaxError("invalid syntax")
        return tree.elts

    def place(self, node: ast.expr) -> tuple[int, int]:
        """The line and column, from 1, at which a node of this piece stands in the source."""
        return self._place(self._index(node))

    def _line_start(self, line: int) -> int:
        return len(self._text) - len(self._text.split("\n", line - 1)[-1])

    def _index(self, node: ast.expr) -> int:
        start = self._line_start(node.lineno)
        return start + len(self._text[start:].encode()[: node.col_offset].decode())  # `ast` counts bytes

    def _place(self, index: int) -> tuple[int, int]:
        index += next(shift for since, shift in reversed(self._shifts) if since <= index)
        return self._source.count("\n", 0, index) + 1, index - self._source.rfind("\n", 0, index)


def outline(text: str) -> Piece:
    """`text` with its long lists cut out. Its first mistake of syntax is left in, for `parse` to report.

    What is cut out is parsed here to check it, and again when it is read: a whole tree would be slow to free.
    """
    source = text.replace("\r\n", "\n").replace("\r", "\n")
    cutter = _Cutter(source)
    for token in _tokens(source):
        if token.text in _CLOSERS.values() and token.text != cutter.closer:
            return cutter.up_to(token.start + 1)  # Python reads no further either
        cutter.take(token)
    return cutter.up_to(len(source))


class _Token(NamedTuple):
    text: str
    start: int
    weight: int  # the work of parsing it, in ordinary tokens


def _tokens(source: str) -> Iterator[_Token]:
    """As much of Python's tokens as tells brackets and commas from strings and comments."""
    end, formatted = 0, False
    while found := _TOKEN.search(source, end):
        start, end = found.span()
        if quote := found["quote"]:
            marks = _ESCAPE_OR_QUOTE[quote].finditer(source, end)
            end = next((mark.end() for mark in marks if mark[0] == quote), len(source))
            # An f-string holds code, and so may whatever looks like a string after one has begun.
            formatted = formatted or bool(found["prefix"].lower().strip("rbu"))
            yield _Token(quote, start, end - start if formatted else 1)
        elif not found["blank"]:
            yield _Token(found[0], start, 1 if found[0].isascii() else end - start)


@dataclass
class _Run:
    """Items in a row, which have not been cut out."""

    start: int | None = None
    tokens: int = 0
    cuts: list[Cut] = field(default_factory=list)  # from within the items
    must_stay: bool = False  # it holds a keyword argument, or the text's first mistake


@dataclass
class _Bracket:
    """An open bracket. `tokens` and `cuts` are those of what comes before its latest run."""

    closer: str | None = None
    tokens: int = 0
    cuts: list[Cut] = field(default_factory=list)
    run: _Run = field(default_factory=_Run)
    has_comma: bool = False
    follows_cut: bool = False
    has_mistake: bool = False

    def keep_run(self) -> None:
        self.tokens += self.run.tokens
        self.cuts += self.run.cuts
        self.run, self.follows_cut = _Run(), False


class _Cutter:
    def __init__(self, source: str) -> None:
        self._source = source
        self._open = [_Bracket()]  # the first stands for the text outside all brackets
        self._uncut = 0  # tokens
        self._mistaken = False

    @property
    def closer(self) -> str | None:
        """The bracket that can be closed next."""
        return self._open[-1].closer

    def take(self, token: _Token) -> None:
        if token.text == self.closer:
            if self._open[-1].has_comma:
                self._end_item(token.start)
            self._close()
        bracket = self._open[-1]
        run = bracket.run
        run.start = token.start if run.start is None else run.start
        run.tokens += token.weight
        self._uncut += token.weight
        if token.text in _CLOSERS:
            self._open.append(_Bracket(_CLOSERS[token.text]))
        elif token.text == "=":
            run.must_stay = True
        elif token.text == "," and bracket.closer:
            bracket.has_comma = True
            self._end_item(token.start + 1)
        # Outer brackets have short runs waiting too, which may yet be cut out.
        if self._uncut > 4 * MAX_TOKENS:
            raise UncuttableError

    def up_to(self, end: int) -> Piece:
        while len(self._open) > 1:
            self._close()
        if self._uncut > MAX_TOKENS:
            raise UncuttableError
        return Piece(self._source, 0, end, self._open[0].run.cuts)

    def _close(self) -> None:
        inner = self._open.pop()
        inner.keep_run()
        outer = self._open[-1]
        outer.run.tokens += inner.tokens
        outer.run.cuts += inner.cuts
        if inner.has_mistake:
            outer.has_mistake = outer.run.must_stay = True

    def _end_item(self, end: int) -> None:
        bracket = self._open[-1]
        run = bracket.run
        if run.must_stay:
            bracket.keep_run()
        elif run.tokens > MAX_TOKENS:
            raise UncuttableError
        elif run.tokens >= PIECE_TOKENS and run.start is not None:
            piece = Piece(self._source, run.start, end, run.cuts, "[]")
            if self._mistaken or _is_list(piece):
                self._cut(bracket, Cut(run.start, end, [piece]))
            else:
                self._mistaken = bracket.has_mistake = True
                bracket.keep_run()

    def _cut(self, bracket: _Bracket, cut: Cut) -> None:
        self._uncut -= bracket.run.tokens
        if bracket.follows_cut:
            bracket.cuts[-1].pieces.extend(cut.pieces)
            bracket.cuts[-1] = bracket.cuts[-1]._replace(end=cut.end)
        else:
            bracket.cuts.append(cut)
            bracket.tokens += 2
            self._uncut += 2
        bracket.run, bracket.follows_cut = _Run(), True


def _is_list(piece: Piece) -> bool:
    try:
        piece.parse_items()
    except SyntaxError:
        return False
    return True
