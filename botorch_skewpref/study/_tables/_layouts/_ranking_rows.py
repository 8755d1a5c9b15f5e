"""The layouts that have a row for each ranking."""

from __future__ import annotations

import re
from abc import abstractmethod
from collections.abc import Collection

from botorch_skewpref._utils import check_answers, check_options
from botorch_skewpref.inference import group_by_rank
from botorch_skewpref.study._tables._layouts._cells import MISSING, Cell, Row, TableError, hint
from botorch_skewpref.study._tables._layouts._header import Header
from botorch_skewpref.study._tables._layouts._layout import ITEM, Layout, RawAnswer
from botorch_skewpref.study._tables._layouts._option_columns import KNOWN_SIDES
from botorch_skewpref.study._tables._layouts._ranks import is_rank, parse_ranks
from botorch_skewpref.study._tables._layouts._roles import ANSWER_ROLES, suggests

_ORDINALS = [
    "first",
    "second",
    "third",
    "fourth",
    "fifth",
    "sixth",
    "seventh",
    "eighth",
    "ninth",
    "tenth",
]
_PLACE_HEADINGS = (
    re.compile(r"(rank|ranked|place)[_.]?(?P<place>[0-9]{1,2})"),
    re.compile(r"(?P<place>[0-9]{1,2})(st|nd|rd|th)([_.]?(place|choice|best))?"),
    re.compile(rf"(?P<place>{'|'.join(_ORDINALS)})([_.]?(place|choice|best))?"),
)
_ITEM_HEADING = re.compile(r"(?i)rank[\s_.:-]+(?P<before>.+)|(?P<after>.+?)[\s_.:-]+rank")
_ID = re.compile(r"(?i:(.*[\s_.-])?(id|no|index))|.*[a-z]I[Dd]")
# Fewer items, or fewer rows, may look like a ranking by chance.
_MIN_SIZE = 3
_EITHER_WAY = (
    "Line {line}: a heading may be a place whose cells are items, or an item whose cells are "
    "ranks. For the first, head the columns 1st, 2nd and so on; for the second, with names."
)


class _RankingRows(Layout):
    """A subclass finds the columns of a ranking."""

    ranking_columns: Collection[int]

    @abstractmethod
    def read_ranks(self, row: Row) -> list[tuple[Cell, float]]:
        """The items that a row ranks, each with its rank."""

    def read(self, rows: list[Row]) -> list[RawAnswer]:
        check_answers(len(rows))
        self.drop_roles_of_other_types(rows)
        self._report_other_columns(rows)
        answers = []
        for row in rows:
            ranked = self.read_ranks(row)
            check_options(len(ranked), f"the ranking on line {row.line}")
            ranking = group_by_rank(range(len(ranked)), [rank for _, rank in ranked])
            context = self.cells([row], "context") if "context" in self.roles else []
            options = [{ITEM: item} | {cell.column: cell for cell in context} for item, _ in ranked]
            answers.append(self.make_answer([row], options, ranking if len(ranked) > 1 else None))
        return answers

    def _report_other_columns(self, rows: list[Row]) -> None:
        """Warn of each. Refuse them if one may hold the answer, as the rest is then no ranking."""
        header = self.header
        others = header.headings(excluding=[*self.ranking_columns, *self.roles.values()])
        keys = tuple(header.keys[j] for j in self.ranking_columns)
        may_be_sides = any(keys == sides[: len(keys)] for sides in KNOWN_SIDES)
        is_small = min(len(keys), len(rows)) < _MIN_SIZE
        if others and (
            may_be_sides or is_small or any(suggests(n, "winner") for n in others.values())
        ):
            names = ", ".join(header.names[j] for j in self.ranking_columns)
            raise TableError(
                f"Line {header.row.line}: the columns {names} look like a ranking, but not "
                f"{', '.join(others.values())}. If each row is a ranking, give "
                f"{hint('ignore', *others.values())}."
            )
        for j in others:
            self.warn_of_unused(j, rows, "is no part of the ranking")


class RanksByItemLayout(_RankingRows):
    """Each item heads a column of its ranks."""

    description = "a row for each ranking, with each item's rank, of which 1 is the best"

    @classmethod
    def from_header(cls, header: Header) -> Layout | None:
        return cls(header, _find_roles(header))

    def fits(self, rows: list[Row]) -> bool:
        """Whether most rows are ranked as 1, 2, 3 or 1, 1, 3, which ratings seldom are."""
        header = self.header
        headings = header.headings(excluding=self.roles.values())
        self.ranking_columns = [
            j
            for j, heading in headings.items()
            if not suggests(heading, "winner") and not _ID.fullmatch(heading)
            if 2 * sum(self._could_be_rank(header.cell(row, j)) for row in rows) > len(rows)
        ]
        if self._are_rankings(rows):
            return True
        # The small numbers of a column such as `round` look like ranks.
        self.ranking_columns = [
            j for j in self.ranking_columns if not suggests(headings[j], "query")
        ]
        return self._are_rankings(rows)

    def _are_rankings(self, rows: list[Row]) -> bool:
        if len(self.ranking_columns) < _MIN_SIZE:
            return False
        return 2 * sum(_is_ranking(list(self._ranks(row).values())) for row in rows) > len(rows)

    def read(self, rows: list[Row]) -> list[RawAnswer]:
        if _are_numbered([self._item(j) for j in self.ranking_columns]):
            raise TableError(_EITHER_WAY.format(line=self.header.row.line))
        answers = super().read(rows)
        if partial := sum(1 < len(raw.options) < len(self.ranking_columns) for raw in answers):
            self.warnings.append(
                f"{partial:,} of {len(rows):,} rankings give some items no rank. Those are read as "
                "not shown. If they came last, give them the next rank."
            )
        return answers

    def read_ranks(self, row: Row) -> list[tuple[Cell, float]]:
        cells = self._ranks(row)
        ranks = parse_ranks(list(cells.values())) if cells else []
        for cell, rank in zip(cells.values(), ranks, strict=True):
            if rank > len(self.ranking_columns):
                raise cell.error(f"{cell.text} is no rank among {len(self.ranking_columns)} items")
        return list(zip(map(self._item, cells), ranks, strict=True))

    def _could_be_rank(self, cell: Cell) -> bool:
        if cell.token.isdecimal() and len(cell.token) < 10:
            return int(cell.token) <= len(self.header.names)
        return cell.is_missing or is_rank(cell)

    def _ranks(self, row: Row) -> dict[int, Cell]:
        """By column. R's packages write 0 for an item that was not ranked."""
        cells = {j: self.header.cell(row, j) for j in self.ranking_columns}
        return {j: cell for j, cell in cells.items() if not cell.is_missing and cell.token != "0"}

    def _item(self, column: int) -> Cell:
        heading = self.header.cell(self.header.row, column)
        match = _ITEM_HEADING.fullmatch(heading.text)
        return heading._replace(value=match["before"] or match["after"]) if match else heading


class ItemsByPlaceLayout(_RankingRows):
    """Columns such as `1st` and `2nd` name the item in each place."""

    description = "a row for each ranking, with the items from the best down"

    @classmethod
    def from_header(cls, header: Header) -> Layout | None:
        layout = cls(header, _find_roles(header))
        places = {j: place for j in header.columns() if (place := _place(header.keys[j]))}
        layout.ranking_columns = sorted(places, key=places.__getitem__)
        if len(places) < 2 or sorted(places.values()) != list(range(1, len(places) + 1)):
            return None
        # `first` and `second` are more often the sides of a table whose answer is elsewhere.
        may_be_sides = all(header.keys[j] in _ORDINALS for j in places)
        has_others = header.columns(excluding=[*places, *layout.roles.values()])
        return None if may_be_sides and (has_others or len(places) == 2) else layout

    def read(self, rows: list[Row]) -> list[RawAnswer]:
        header = self.header
        if all(header.keys[j].startswith("rank") for j in self.ranking_columns):
            by_row = ([header.cell(row, j) for j in self.ranking_columns] for row in rows)
            if 2 * sum(map(_is_ranking, by_row)) > len(rows):
                raise TableError(_EITHER_WAY.format(line=header.row.line))
        return super().read(rows)

    def read_ranks(self, row: Row) -> list[tuple[Cell, float]]:
        cells = [self.header.cell(row, j) for j in self.ranking_columns]
        items = [cell for cell in cells if cell.token not in MISSING]
        for place, item in enumerate(items):
            if any(item.value == earlier.value for earlier in items[:place]):
                raise item.error(f"{item.text!r} has two places")
        return [(item, place) for place, item in enumerate(items)]


def _find_roles(header: Header) -> dict[str, int]:
    roles = (role for role in ANSWER_ROLES if role not in ("tie", "score"))
    return header.find_roles(["query", *roles, "context"])


def _place(key: str) -> int | None:
    """The place, from 1, that a heading stands for."""
    for pattern in _PLACE_HEADINGS:
        if match := pattern.fullmatch(key):
            place = match["place"]
            return int(place) if place.isdigit() else _ORDINALS.index(place) + 1
    return None


def _are_numbered(headings: list[Cell]) -> bool:
    """Whether they are 1, 2, 3 and so on, perhaps after a word that they share."""
    stem = headings[0].token.removesuffix("1")
    return all(cell.token == f"{stem}{number}" for number, cell in enumerate(headings, 1))


def _is_ranking(cells: list[Cell]) -> bool:
    """Whether options of equal rank have the first of the places that they share, or the mean."""
    filled = [cell for cell in cells if cell.token]
    try:
        ranks = sorted(parse_ranks(filled)) if len(filled) > 1 else []
    except TableError:
        return False
    first_places = [ranks.index(rank) + 1 for rank in ranks]
    mean_places = [ranks.index(rank) + (ranks.count(rank) + 1) / 2 for rank in ranks]
    return len(set(ranks)) > 1 and ranks in (first_places, mean_places)
