"""The ipywidgets interface of `Study.widget`."""

from __future__ import annotations

import time
from collections.abc import Callable
from functools import partial
from typing import Any

from botorch_skewpref._utils import require
from botorch_skewpref.study._notebook._rendering import as_text, view
from botorch_skewpref.study._record import Query
from botorch_skewpref.study._search_space import Option, describe

widgets = require("ipywidgets", extra="widget")
_NARROW = {"width": "80px"}
_GRADES = {"slightly": 1, "clearly": 2, "much": 3}


class StudyWidget:
    """Shows a query, records the click, and shows the next."""

    def __init__(
        self,
        study: Any,
        render: Callable[[Option], Any] | None,
        k: int,
        person: str | None,
        asks_confidence: bool,
    ) -> None:
        self._study = study
        self._k = k
        self._person = person
        self._asks_confidence = asks_confidence
        self._shown_at: float | None = None
        self._render = render or partial(describe, separator="\n")
        self._status = widgets.HTML()
        self.box = widgets.VBox()
        self._turn = 0
        self._show()

    def _show(self, query: Query | None = None) -> None:
        study = self._study
        turn = self._turn + 1
        is_second_look = query is not None
        if query is None or len(query.options) != self._k:
            query = study._waiting_query(self._k, self._person)
        query = query or study.ask(self._k, person=self._person)
        rejects = [
            widgets.Checkbox(description="Reject", indent=False, layout=_NARROW)
            for _ in query.options
        ]

        def tell(winner: int | None = None, **response: Any) -> None:
            response.setdefault("rejected", [i for i, box in enumerate(rejects) if box.value])
            study.tell(query, winner, seconds=self._seconds(), **response)

        cards = []
        for i, option in enumerate(query.options):
            controls = [*self._preference_buttons(i, turn, tell), rejects[i]]
            stack = widgets.VBox if self._asks_confidence else widgets.HBox
            parts = [view(self._render, option), stack(controls)]
            cards.append(widgets.VBox(parts, layout={"margin": "0 16px 8px 0"}))
        others = [
            self._button("Tie", turn, partial(tell, tie=True)),
            self._button("None of these", turn, partial(tell, rejected=range(self._k))),
            self._button("Skip", turn, partial(study.skip, query)),
            self._button("Undo", turn, self._undo),
        ]
        self._status.value = f"Answers: {len(study)}"
        row = widgets.HBox(cards, layout={"flex_flow": "row wrap"})
        question = [row, widgets.HBox(others), self._status]
        self.box.children = [*question, *self.box.children[len(question) :]]
        self._turn = turn
        # After an undo the person has seen the options before, so their time would mislead.
        self._shown_at = None if is_second_look else time.monotonic()
        # In a long study the best so far takes longer than the question, so it comes second.
        self.box.children = [*question, *self._best()]

    def _seconds(self) -> float | None:
        return None if self._shown_at is None else round(time.monotonic() - self._shown_at, 3)

    def _preference_buttons(self, index: int, turn: int, tell: Callable[..., None]) -> list[Any]:
        if not self._asks_confidence:
            return [self._button(f"Prefer {index + 1}", turn, partial(tell, index), "primary")]
        return [
            self._button(
                f"{index + 1} is {word} better",
                turn,
                partial(tell, index, confidence=grade),
                "primary",
            )
            for word, grade in _GRADES.items()
        ]

    def _undo(self) -> Query:
        # Without a name, `Study.undo` would take back anyone's answer.
        return self._study._undo(lambda name: name == self._person)

    def _best(self) -> list[Any]:
        best = self._study._best_so_far(self._person)
        if best is None:
            return []
        return [widgets.HTML("<b>Best so far</b>"), view(self._render, best)]

    def _button(
        self, label: str, turn: int, action: Callable[[], Query | None], style: str = ""
    ) -> Any:
        def click(_: Any) -> None:
            # A double click must not answer the next question, which nobody has seen.
            if turn != self._turn:
                return
            try:
                reopened = action()
                self._show(reopened)
            except Exception as error:  # A notebook hides what a callback raises.
                self._status.value = as_text(f"{type(error).__name__}: {error}")

        button = widgets.Button(description=label, button_style=style)
        button.on_click(click)
        return button
