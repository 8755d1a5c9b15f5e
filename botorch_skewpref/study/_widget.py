"""A study as buttons in a notebook."""

from __future__ import annotations

import html
from collections.abc import Callable
from functools import partial
from typing import Any

from botorch_skewpref._spaces import Option, describe
from botorch_skewpref._support import require

widgets = require("ipywidgets", extra="widget")


class StudyWidget:
    """Shows a query, records the click, and shows the next."""

    def __init__(self, study: Any, render: Callable[[Option], Any] | None, k: int) -> None:
        self._study, self._k = study, k
        self._render = render or partial(describe, separator="\n")
        self._status, self.box = widgets.HTML(), widgets.VBox()
        self._turn = 0
        self._show()

    def _show(self) -> None:
        study = self._study
        # The oldest open query comes first, so that an undone one is asked again.
        query = next((q for q in study.open_queries if len(q.options) == self._k), None)
        query = query or study.ask(self._k)
        turn = self._turn + 1
        cards = [
            widgets.VBox(
                [
                    self._view(option),
                    self._button(f"Prefer {i + 1}", turn, partial(study.tell, query, i), "primary"),
                ],
                layout={"margin": "0 16px 8px 0"},
            )
            for i, option in enumerate(query.options)
        ]
        others = [
            self._button("Tie", turn, partial(study.tell, query, tie=True)),
            self._button("Skip", turn, partial(study.skip, query)),
            self._button("Undo", turn, study.undo),
        ]
        best = [widgets.HTML("<b>Best so far</b>"), self._view(study.best())] if len(study) else []
        self._status.value = f"Answers: {len(study)}"
        row = widgets.HBox(cards, layout={"flex_flow": "row wrap"})
        self.box.children = [row, widgets.HBox(others), self._status, *best]
        self._turn = turn

    def _button(self, label: str, turn: int, action: Callable[[], Any], style: str = "") -> Any:
        def click(_: Any) -> None:
            # A double click must not answer the next question, which nobody has seen.
            if turn != self._turn:
                return
            try:
                action()
                self._show()
            except Exception as error:  # A notebook hides what a callback raises.
                self._status.value = _as_text(f"{type(error).__name__}: {error}")

        button = widgets.Button(description=label, button_style=style)
        button.on_click(click)
        return button

    def _view(self, option: Option) -> Any:
        shown = self._render(dict(option))
        if isinstance(shown, widgets.Widget):
            return shown
        if isinstance(shown, str):
            return widgets.HTML(_as_text(shown))
        output = widgets.Output()
        output.append_display_data(shown)
        return output


def _as_text(text: str) -> str:
    # The class keeps MathJax from typesetting what lies between two dollar signs.
    style = 'class="tex2jax_ignore mathjax_ignore" style="white-space: pre-wrap"'
    return f"<div {style}>{html.escape(text)}</div>"
