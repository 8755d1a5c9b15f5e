"""A study as buttons in a notebook."""

from __future__ import annotations

import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

from botorch.exceptions import InputDataWarning

from botorch_skewpref._utils import require
from botorch_skewpref.study._notebook._rendering import as_text, view
from botorch_skewpref.study._search_space import Option, describe
from botorch_skewpref.study._storage import StudyError

widgets = require("ipywidgets", extra="widget")
_NARROW = {"width": "80px"}


class StudyWidget:
    """Shows a query, records the click, and shows the next."""

    def __init__(
        self, study: Any, render: Callable[[Option], Any] | None, k: int, person: str | None
    ) -> None:
        self._study = study
        self._k = k
        self._person = person
        self._render = render or partial(describe, separator="\n")
        self._status = widgets.HTML()
        self.box = widgets.VBox()
        self._turn = 0
        self._show()

    def _show(self) -> None:
        study = self._study
        turn = self._turn + 1
        # The oldest open query comes first, so that an undone one is asked again.
        waiting = (
            q for q in study.open_queries if (len(q.options), q.person) == (self._k, self._person)
        )
        query = next(waiting, None) or study.ask(self._k, person=self._person)
        rejects = [
            widgets.Checkbox(description="Reject", indent=False, layout=_NARROW)
            for _ in query.options
        ]

        def tell(winner: int | None = None, tie: bool = False) -> None:
            study.tell(
                query, winner, tie=tie, rejected=[i for i, box in enumerate(rejects) if box.value]
            )

        cards = []
        for i, option in enumerate(query.options):
            prefer = self._button(f"Prefer {i + 1}", turn, partial(tell, i), "primary")
            parts = [view(self._render, option), widgets.HBox([prefer, rejects[i]])]
            cards.append(widgets.VBox(parts, layout={"margin": "0 16px 8px 0"}))
        others = [
            self._button("Tie", turn, partial(tell, tie=True)),
            self._button(
                "None of these", turn, partial(study.tell, query, rejected=range(self._k))
            ),
            self._button("Skip", turn, partial(study.skip, query)),
            self._button("Undo", turn, partial(study.undo, person=self._person)),
        ]
        self._status.value = f"Answers: {len(study)}"
        row = widgets.HBox(cards, layout={"flex_flow": "row wrap"})
        self.box.children = [row, widgets.HBox(others), self._status, *self._best()]
        self._turn = turn

    def _best(self) -> list[Any]:
        try:
            with warnings.catch_warnings():  # They would pile up in the notebook's log.
                warnings.simplefilter("ignore", InputDataWarning)
                best = self._study.best(person=self._person)
        except StudyError:
            return []
        return [widgets.HTML("<b>Best so far</b>"), view(self._render, best)]

    def _button(self, label: str, turn: int, action: Callable[[], Any], style: str = "") -> Any:
        def click(_: Any) -> None:
            # A double click must not answer the next question, which nobody has seen.
            if turn != self._turn:
                return
            try:
                action()
                self._show()
            except Exception as error:  # A notebook hides what a callback raises.
                self._status.value = as_text(f"{type(error).__name__}: {error}")

        button = widgets.Button(description=label, button_style=style)
        button.on_click(click)
        return button
