"""The `skewpref` command. Each command imports torch itself, so that help is instant."""

from __future__ import annotations

import sys
import warnings
from functools import partial
from typing import Any

import typer

from botorch_skewpref.cli._bench import bench
from botorch_skewpref.cli._demo import demo
from botorch_skewpref.cli._serve import serve
from botorch_skewpref.cli._study import ask, create, show_result, tell, undo
from botorch_skewpref.cli._suggest import suggest

__all__ = ["main"]

_app = typer.Typer(
    help='Find what a person likes best from answers to "A or B?".',
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
for _command in (demo, suggest, create, ask, tell, undo, serve):
    _app.command()(_command)
_app.command("show")(show_result)
_app.add_typer(bench, name="bench")


def main(arguments: list[str] | None = None) -> None:
    """Run the `skewpref` command.

    Args:
        arguments: The command line after the program's name. Defaults to `sys.argv[1:]`.

    Raises:
        SystemExit: When the command ends. The status is 0 on success, 1 for invalid input, which is
            reported in one line, and 2 for a usage error.

    Example:
        >>> study.save("tea.db")
        >>> try:
        ...     main(["ask", "tea.db", "--json"])
        ... except SystemExit as stop:
        ...     status = stop.code
        {
          "query": 4,
          ...
        }
    """
    previous_showwarning = warnings.showwarning
    warnings.showwarning = partial(_show_warning_once, set())
    try:
        _app(arguments, prog_name="skewpref")
    except Exception as error:
        from botorch.exceptions import BotorchError

        if not isinstance(error, BotorchError | ValueError | ImportError | OSError):
            raise
        typer.echo(f"error: {error}", err=True)
        sys.exit(1)
    finally:
        warnings.showwarning = previous_showwarning


def _show_warning_once(shown: set[str], message: Warning | str, *args: Any, **kwargs: Any) -> None:
    if str(message) not in shown:
        shown.add(str(message))
        typer.echo(f"warning: {message}", err=True)
