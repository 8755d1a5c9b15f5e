"""The layout of a square matrix of wins."""

from __future__ import annotations

import re

from botorch_skewpref.study._tables._layouts._cells import Cell, Row, TableError
from botorch_skewpref.study._tables._layouts._header import Header
from botorch_skewpref.study._tables._layouts._layout import ITEM, Layout, RawAnswer
from botorch_skewpref.study._tables._layouts._numbers import is_whole, parse_count

_NO_WINS = ("x", "—", "–")
_LOSERS = r"losers?|losing|lost|loses|loss(es)?|(beaten|defeated)( by)?|rejected|not chosen|worse"
_WINNERS = r"winners?|winning|won|wins?|beats?|chosen|preferred|better"


class WinMatrixLayout(Layout):
    """The first row and the first column name the same items. A cell counts wins."""

    description = "a matrix of wins, in which each row's item beat each column's"

    @classmethod
    def from_header(cls, header: Header) -> Layout | None:
        return cls(header, {}) if len(header.names) > 1 else None

    def fits(self, rows: list[Row]) -> bool:
        """Whether most rows are of an item that has a column, and never beat itself."""
        columns = {item.token: j for j, item in self._items(rows).items()}
        by_label = {self.header.cell(row, 0).token: row for row in rows}
        diagonal = [
            self._cell(by_label[i], columns[i], "") for i in by_label.keys() & columns.keys()
        ]
        is_square = len(diagonal) > max(len(rows) / 2, 1)
        return is_square and 2 * sum(map(_is_blank, diagonal)) > len(diagonal)

    def data_rows(self, rows: list[Row]) -> list[Row]:
        return rows

    def read(self, rows: list[Row]) -> list[RawAnswer]:
        items = self._items(rows)
        without_row = {item.token: j for j, item in items.items()}
        corner = self.header.cell(self.header.row, 0)
        rows_lost = corner not in items.values() and _says_rows_lost(corner)
        if rows_lost:
            self.description = "a matrix of wins, in which each column's item beat each row's"
        answers = []
        for row in rows:
            label = self.header.cell(row, 0)
            if label.token not in without_row:
                raise label.error(f"{label.text!r} has no column, or has a row already")
            answers += self._read_row(row, without_row.pop(label.token), items)
        if without_row:
            item = items[min(without_row.values())]
            raise item.error("this has no row. If it holds totals, delete it")
        return [raw._replace(ranking=[1, 0]) for raw in answers] if rows_lost else answers

    def _items(self, rows: list[Row]) -> dict[int, Cell]:
        """The heading of each column of counts. R leaves out the corner, and so shifts them."""
        header = self.header
        headings = {j: header.cell(header.row, j) for j, name in enumerate(header.names) if name}
        has_no_corner = 0 in headings and all(len(row.cells) > len(header.names) for row in rows)
        if has_no_corner:
            return {j + 1: heading for j, heading in headings.items()}
        return {j: heading for j, heading in headings.items() if j > 0}

    def _cell(self, row: Row, column: int, heading: str) -> Cell:
        return Cell(row.cells[column] if column < len(row.cells) else "", row.line, heading)

    def _read_row(self, row: Row, own_column: int, items: dict[int, Cell]) -> list[RawAnswer]:
        answers = []
        for j, value in enumerate(row.cells):
            if j == 0 or value in ("", "0", 0):  # Most cells of a large matrix.
                continue
            if j not in items:
                raise TableError(f"Line {row.line}, column {j + 1}: {value!r} has no heading.")
            cell = self._cell(row, j, items[j].text)
            if _is_blank(cell):
                continue
            if j == own_column:
                raise cell.error("an item cannot beat itself")
            options = [{ITEM: items[own_column]}, {ITEM: items[j]}]
            answers.append(self.make_answer([row], options, [0, 1], repeats=parse_count(cell)))
        return answers


def _says_rows_lost(corner: Cell) -> bool:
    """Whether the top-left cell, read as `rows` or `rows/columns`, says that the rows lost."""
    parts = [" ".join(re.findall(r"[a-z]+", part)) for part in re.split(r"[\\/|]", corner.token)]
    rows, columns = parts[0], " ".join(parts[1:])
    rows_lost = re.fullmatch(rf"({_LOSERS})( to| against| item| name| id)?", rows)
    rows_won = re.fullmatch(rf"({_WINNERS})(( vs| over)? ({_LOSERS}))?", rows)
    columns_lost = re.fullmatch(_LOSERS, columns)
    columns_won = re.fullmatch(_WINNERS, columns)
    is_reversed = bool(rows_lost or columns_won)
    is_upright = bool(rows_won or columns_lost)
    mentions_losers = re.search(rf"\b({_LOSERS})\b", " ".join(parts))
    # An arrow may point the first word at the columns.
    has_arrow_first = re.match(r"[^\\/|]*[→>]", corner.token)
    if is_reversed != is_upright and not has_arrow_first:
        return is_reversed
    if is_reversed or is_upright or mentions_losers:
        raise TableError(
            f"Line {corner.line}: the corner {corner.text!r} leaves open whether the rows won or "
            "lost. Write there what the rows are: `winner` or `loser`."
        )
    return False


def _is_blank(cell: Cell) -> bool:
    return cell.is_missing or cell.token in _NO_WINS or (is_whole(cell) and not parse_count(cell))
