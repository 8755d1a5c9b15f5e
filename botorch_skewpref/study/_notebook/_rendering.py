"""Turns whatever a renderer returns or shows into a widget."""

from __future__ import annotations

import base64
import html
from collections.abc import Callable
from typing import Any

from botorch_skewpref._utils import require
from botorch_skewpref.study._figures import as_png, close, figure_of, make_current, open_figures
from botorch_skewpref.study._search_space import Option

widgets = require("ipywidgets", extra="widget")
_ipython = require("IPython", extra="widget")
_formatters = require("IPython.core.formatters", extra="widget")
_capture = require("IPython.utils.capture", extra="widget")


def view(render: Callable[[Option], Any], option: Option) -> Any:
    """A widget with all that `render` displays, prints, draws and returns."""
    figures_before = open_figures()
    with _capture.capture_output(stderr=False) as captured:
        returned = render(option)
    # A notebook shows a cell's figures whether or not they are returned.
    figures = [figure for figure in open_figures() if figure not in figures_before]
    drawn = figure_of(returned)
    if drawn is not None and drawn not in figures:
        figures.append(drawn)

    parts = [widgets.HTML(as_text(captured.stdout))] if captured.stdout else []
    parts += [_output(shown.data, shown.metadata) for shown in captured.outputs]
    parts += map(_picture, figures)
    if figures_before:
        make_current(figures_before[-1])
    if returned is not None and drawn is None:
        parts.append(_of_value(returned))
    if not parts:
        raise ValueError("`render` neither returned nor displayed anything.")
    return parts[0] if len(parts) == 1 else widgets.VBox(parts)


def as_text(text: str) -> str:
    """HTML that shows text as it is."""
    # The class keeps MathJax from typesetting what lies between two dollar signs.
    style = 'class="tex2jax_ignore mathjax_ignore" style="white-space: pre-wrap"'
    return f"<div {style}>{html.escape(text)}</div>"


def _of_value(value: Any) -> Any:
    if isinstance(value, widgets.Widget):
        return value
    if isinstance(value, str):
        return widgets.HTML(as_text(value))
    shell = _ipython.get_ipython()
    formatter = _formatters.DisplayFormatter() if shell is None else shell.display_formatter
    with _capture.capture_output(stderr=False) as captured:  # Some objects display themselves.
        data, metadata = formatter.format(value)
    if data:
        return _output(data, metadata)
    return widgets.VBox([_output(shown.data, shown.metadata) for shown in captured.outputs])


def _output(data: dict[str, Any], metadata: dict[str, Any] | None) -> Any:
    # A widget would send bytes as a buffer, which the page cannot show as an image.
    encoded = {
        kind: base64.b64encode(content).decode() if isinstance(content, bytes) else content
        for kind, content in data.items()
    }
    return widgets.Output(
        outputs=[{"output_type": "display_data", "data": encoded, "metadata": metadata or {}}]
    )


def _picture(figure: Any) -> Any:
    picture = widgets.Image(value=as_png(figure), format="png")
    close(figure)
    return picture
