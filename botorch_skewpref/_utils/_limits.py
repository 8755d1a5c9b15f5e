"""The largest problems that the package accepts."""

from __future__ import annotations

from collections.abc import Callable

from botorch.exceptions import UnsupportedError

MAX_ANSWERS = 120_000
# One model is solved in the space of its comparisons or of its distinct options, and the cost
# is cubic in that. So either may be large, but not both.
MAX_ROWS = 10_000
MAX_DISTINCT_OPTIONS = 1_000
MAX_ROWS_ON_FEW_OPTIONS = 400_000
MAX_PEOPLE = 10_000
MAX_INPUTS = 500
# The categories of a space that has no other parameter. They need not be inputs.
MAX_ITEMS = 3_000
MAX_VECTOR_SIZE = 4_096
MAX_OPTIONS = 32
MAX_FILE_BYTES = 50_000_000


def check_limit(count: int, limit: int, what: str, why: str) -> None:
    """Refuse `count` of `what` if it is past `limit`."""
    if count > limit:
        raise UnsupportedError(f"{count:,} {what} are past the limit of {limit:,}: {why}.")


def check_answers(count: int) -> None:
    """Refuse too many answers."""
    check_limit(count, MAX_ANSWERS, "answers", "fit a random sample of them")


def check_size(rows: int, count_distinct: Callable[[], int]) -> None:
    """Refuse a model of so many comparisons, among so many options, that it cannot be solved."""
    why = (
        "a choice or ranking of k options makes k - 1, and a tie one for each pair. Fit a random "
        "sample of the answers"
    )
    check_limit(rows, MAX_ROWS_ON_FEW_OPTIONS, "comparisons", why)
    if rows > MAX_ROWS and (distinct := count_distinct()) > MAX_DISTINCT_OPTIONS:
        why = (
            f"more can be solved only among at most {MAX_DISTINCT_OPTIONS:,} distinct options, not "
            f"{distinct:,}. Round the inputs, fit a sample, or name the people so that each has "
            "a model"
        )
        check_limit(rows, MAX_ROWS, "comparisons", why)


def check_people(count: int) -> None:
    """Refuse too many people."""
    check_limit(count, MAX_PEOPLE, "people", "learn the population from a sample of them")


def check_inputs(count: int) -> None:
    """Refuse too many inputs."""
    check_limit(
        count,
        MAX_INPUTS,
        "inputs",
        "each number and each category has a lengthscale to learn. Leave out names and remarks; "
        "a study's candidates can have `labels`, and vectors",
    )


def check_items(count: int) -> None:
    """Refuse too many named items."""
    check_limit(count, MAX_ITEMS, "named items", "all their utilities are solved for jointly")


def check_options(count: int, where: str = "one query") -> None:
    """Refuse too many options shown together."""
    check_limit(count, MAX_OPTIONS, f"options in {where}", "they are judged jointly")
