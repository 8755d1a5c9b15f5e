import warnings
from typing import NamedTuple

import pytest

from botorch_skewpref.inference import tiers_of
from botorch_skewpref.study._tables import ReadOptions, Table, read_table, summarise


class Parsed(NamedTuple):
    table: Table
    warnings: str

    @property
    def reading(self):
        return "\n".join(summarise(self.table))

    @property
    def answers(self):
        """By the first parameter, as in `oak > elm = ash > !yew`, where `!` is rejected."""
        return [self._describe(answer) for answer in self.table.answers]

    def _describe(self, answer):
        names = [str(next(iter(option.values()))) for option in answer.options]
        tiers = [" = ".join(sorted(names[i] for i in tier)) for tier in tiers_of(answer.ranking)]
        return " > ".join([*tiers, *sorted(f"!{names[i]}" for i in answer.rejected)])


@pytest.fixture
def parse(tmp_path):
    """Reads a frame, bytes, or text in which ` / ` separates lines."""

    def parse(content, space=None, bounds=None, name="t.csv", **options):
        if isinstance(content, str):
            content = content.replace(" / ", "\n").encode()
        if isinstance(content, bytes):
            (tmp_path / name).write_bytes(content)
            content = tmp_path / name
        with warnings.catch_warnings(record=True, action="always") as caught:
            table = read_table(content, space, bounds, ReadOptions(**options))
        return Parsed(table, "\n".join(str(warning.message) for warning in caught))

    return parse
