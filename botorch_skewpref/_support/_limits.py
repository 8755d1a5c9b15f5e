"""The largest problems that the package accepts."""

from __future__ import annotations

from botorch.exceptions import UnsupportedError

MAX_ANSWERS = 5_000
MAX_ROWS = 10_000
MAX_INPUTS = 500
MAX_OPTIONS = 32
MAX_FILE_BYTES = 50_000_000


def check_limit(count: int, limit: int, what: str, why: str) -> None:
    """Refuse `count` of `what` if it is past `limit`."""
    if count > limit:
        raise UnsupportedError(f"{count:,} {what} are past the limit of {limit:,}: {why}.")


def check_answers(count: int) -> None:
    """Refuse too many answers."""
    check_limit(count, MAX_ANSWERS, "answers", "time grows with their cube")


def check_rows(count: int) -> None:
    """Refuse too long a vector of perceived differences."""
    why = "an answer about k options makes k - 1, and time grows with their cube"
    check_limit(count, MAX_ROWS, "comparisons", why)


def check_inputs(count: int) -> None:
    """Refuse too many inputs."""
    check_limit(count, MAX_INPUTS, "inputs", "each has a lengthscale to learn")


def check_options(count: int, where: str = "one query") -> None:
    """Refuse too many options shown together."""
    check_limit(count, MAX_OPTIONS, f"options in {where}", "they are judged jointly")
