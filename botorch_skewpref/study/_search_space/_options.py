"""An option: a dict of values by name."""

from __future__ import annotations

from typing import Any

Option = dict[str, Any]


def copied(option: Option) -> Option:
    """A copy that shares no mutable value with the original."""
    return {
        name: list(value) if isinstance(value, list) else value for name, value in option.items()
    }


def describe(option: Option, separator: str = ", ") -> str:
    """Format an option for display."""
    return separator.join(f"{name} = {show(value)}" for name, value in option.items())


def show(value: Any) -> str:
    """Format a value for display."""
    if isinstance(value, list):
        return f"[{len(value)} numbers]"
    if not isinstance(value, float):
        return str(value)
    # A value on a step is short, and must not be rounded off it.
    exact = f"{value:.15g}"
    return exact if len(exact) <= 12 else f"{value:.6g}"
