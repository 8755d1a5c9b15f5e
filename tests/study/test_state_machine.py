"""Drives a study through all its methods, beside a plain list of what it was told.

It checks that every option shown or recommended is allowed, that the record is what was told, that
no report changes a later question, and that no call changes global state. For a long run:

    SKEWPREF_STEPS=5000 SKEWPREF_SEED=1 pytest -s tests/study/test_state_machine.py
"""

import copy
import math
import os
import pickle
import random
import shutil
import sys
import tempfile
import warnings
from dataclasses import dataclass, field
from itertools import product
from pathlib import Path
from typing import NamedTuple

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
import sympy  # noqa: F401  Torch imports it on first need, and that adds a warning filter.
import torch
from botorch.exceptions import CandidateGenerationError, InputDataError, InputDataWarning
from hypothesis import Phase, seed, settings
from hypothesis import strategies as st
from hypothesis.stateful import (
    RuleBasedStateMachine,
    initialize,
    invariant,
    precondition,
    rule,
    run_state_machine_as_test,
)

from botorch_skewpref.study import Categorical, Constraint, Integer, Real, Study, StudyError

STEPS = int(os.environ.get("SKEWPREF_STEPS", 270))
SEED = int(os.environ.get("SKEWPREF_SEED", 0))
STEPS_PER_STUDY = 30
REJECTED = "rejected"
# A step's details come from one seed, as Hypothesis would mostly draw the simplest of each.
DICE = st.randoms(use_true_random=True)


@dataclass(frozen=True)
class Setting:
    """A space, and the changes that it may go through."""

    parameters: dict
    changes: list
    constraints: list = field(default_factory=list)
    candidates: list | None = None
    context: str | None = None


SETTINGS = {
    "mixed": Setting(
        {"x": Real(0, 10), "t": Real(1, 100, log=True), "c": Categorical(["m", "M", 1, None])},
        [
            {"x": Real(2, 5)},
            {"x": Real(-5, 20, step=2.5)},
            {"t": Real(5, 20)},
            {"c": Categorical(["1", None, "M", "m", 1])},
        ],
    ),
    "constrained": Setting(
        {"x": Real(0, 10), "y": Real(0, 10, step=0.5), "n": Integer(0, 6, step=2)},
        [{"x": Real(4, 12)}, {"y": Real(0, 3, step=1)}, {"n": Integer(1, 5)}],
        [Constraint({"x": 1, "y": 1, "n": 1}, high=12)],
    ),
    "shares": Setting(
        dict.fromkeys("xyz", Real(0, 1, step=0.25)),
        [{"x": Real(0, 0.5, step=0.25)}, {"y": Real(0.25, 1, step=0.25)}],
        [Constraint(dict.fromkeys("xyz", 1), 1, 1)],
    ),
    "tiny": Setting(
        {"x": Integer(0, 3), "on": Categorical([False, True])},
        [{"x": Integer(2, 3)}, {"x": Integer(0, 6, step=3)}],
    ),
    "catalogue": Setting(
        {"x": Integer(0, 4), "c": Categorical(["a", "b", "c"])},
        [{"x": Integer(1, 3)}, {"x": Integer(0, 8, step=2)}],
        candidates=[
            {"title": f"{c}{x}", "x": x, "c": c}
            for x, c in product(range(5), "abc")
            if x or c < "b"
        ],
    ),
    "context": Setting(
        {"age": Integer(20, 70), "x": Integer(0, 5)},
        [{"age": Integer(30, 50)}, {"x": Integer(2, 9)}],
        context="age",
    ),
}


class Asked(NamedTuple):
    options: list
    person: str | None


class Outcome(NamedTuple):
    value: object
    error: Exception | None
    warnings: str


def global_state():
    return (
        torch.get_rng_state().numpy().tobytes(),
        pickle.dumps(np.random.get_state()),
        random.getstate(),
        list(warnings.filters),
        warnings.showwarning,
        torch.is_grad_enabled(),
        torch.get_default_dtype(),
        torch.get_num_threads(),
        np.geterr(),
    )


def call(function, *args, refusals=(), **kwargs):
    """Call a function, which must leave global state alone and warn only of its input."""
    value = error = None
    with warnings.catch_warnings(record=True, action="always") as seen:
        before = global_state()
        try:
            value = function(*args, **kwargs)
        except refusals as refusal:
            error = refusal
        assert global_state() == before
    assert [w for w in seen if w.category is not InputDataWarning] == []
    return Outcome(value, error, " ".join(str(w.message) for w in seen))


def values_of(parameter):
    """Every value of a discrete parameter, and a few of a continuous one."""
    if isinstance(parameter, Categorical):
        return list(parameter.values)
    step = parameter.step or (parameter.high - parameter.low) / 4
    count = int((parameter.high - parameter.low) / step)
    return [parameter.low + i * step for i in range(count + 1)]


def is_continuous(parameter):
    return isinstance(parameter, Real) and parameter.step is None


def random_response(dice, k):
    """The keywords of an answer about `k` options, and the rank or rejection of each."""
    rejected = [i for i in range(k) if dice.random() < 0.3] if dice.random() < 0.4 else []
    left = dice.sample([i for i in range(k) if i not in rejected], k - len(rejected))
    kind = dice.choice(["winner", "winner", "tie", "ranking"]) if len(left) > 1 else None
    num_placed = dice.randint(1, len(left)) if kind == "ranking" else int(kind == "winner")
    ranks = {i: min(place, num_placed) + 1 for place, i in enumerate(left)}
    if k == 1:  # An option that was accepted alone has no rank.
        ranks = dict.fromkeys(left)
    keywords = {"rejected": rejected}
    if kind is not None:
        keywords[kind] = {"winner": left[0], "tie": True, "ranking": left[:num_placed]}[kind]
    return keywords, [ranks.get(i, REJECTED) for i in range(k)]


class StudyMachine(RuleBasedStateMachine):
    """A study, and in half of the runs a twin that is told the same but gives no report."""

    num_steps = 0

    def __init__(self):
        super().__init__()
        self.folder = Path(tempfile.mkdtemp())
        self.num_files = 0
        self.state_checked = None
        self.queries = {}
        self.said = {}  # The ranks by query, the oldest first; `None` for a skip.

    def teardown(self):
        shutil.rmtree(self.folder)

    @initialize(dice=DICE)
    def create(self, dice):
        # A question under constraints takes several times as long as another.
        weights = [1 if setting.constraints else 3 for setting in SETTINGS.values()]
        (self.setting,) = dice.choices(list(SETTINGS.values()), weights)
        self.parameters = dict(self.setting.parameters)
        self.people = dice.choice([[None]] * 5 + [["ann", "bo"], [None, "ann", "bo"]])
        self.labels = ["title"] if self.setting.candidates else []
        in_file = dice.random() < 0.5
        self.paths = [self.new_path() if in_file else None for _ in range(dice.choice([1, 2]))]
        arguments = {
            "seed": dice.randrange(100),
            "strategy": dice.choice(["default"] * 4 + ["hb-ei", "ep-ei", "tempered-eubo"]),
            "constraints": self.setting.constraints,
        }
        if self.setting.context:
            table = self.first_table()
            self.studies = [
                call(Study.from_table, table, path, space=self.parameters, **arguments).value
                for path in self.paths
            ]
            return
        arguments |= {
            "candidates": self.setting.candidates,
            "labels": self.labels,
            "initial_queries": dice.randrange(3),
            "start": dice.choice([None, dice.choice(self.grid())]),
        }
        self.studies = [call(Study, self.parameters, p, **arguments).value for p in self.paths]
        for _ in range(dice.randrange(4)):
            self.add(dice)

    # What the study should know, worked out without it.

    def first_table(self):
        """Answers whose options share an age, which makes that the context."""
        rows = []
        for number, age in enumerate([20, 45, 70], 1):
            asked = Asked(
                [{"age": age, "x": x} for x in (number, 0)], self.people[number % len(self.people)]
            )
            self.note(asked, [1, 2])
            for rank, option in enumerate(asked.options, 1):
                rows.append({"person": asked.person, "query": number, "rank": rank, **option})
        return pd.DataFrame(rows).dropna(axis="columns", how="all")

    def note(self, asked, ranks):
        number = len(self.queries) + 1
        self.queries[number] = asked
        self.said[number] = ranks

    def answers(self, people=None):
        """The queries answered, by some people or by all, with their ranks."""
        return [
            (self.queries[number], ranks)
            for number, ranks in self.said.items()
            if ranks is not None and (people is None or self.queries[number].person in people)
        ]

    def rejected(self, people):
        return [
            option
            for asked, ranks in self.answers(people)
            for option, rank in zip(asked.options, ranks, strict=True)
            if rank == REJECTED
        ]

    def open_ids(self):
        return [number for number in self.queries if number not in self.said]

    def is_feasible(self, option):
        for name, parameter in self.parameters.items():
            if is_continuous(parameter):
                if not parameter.low <= option[name] <= parameter.high:
                    return False
            elif option[name] not in values_of(parameter):
                return False
        for constraint in self.setting.constraints:
            total = sum(option[name] * weight for name, weight in constraint.coefficients.items())
            if not (constraint.low or -math.inf) - 1e-7 <= total <= constraint.high + 1e-7:
                return False
        return self.setting.candidates is None or option in self.setting.candidates

    def grid(self, fixed=None):
        """Feasible options with some fixed values; all of them, if no parameter is continuous."""
        combinations = product(*map(values_of, self.parameters.values()))
        options = self.setting.candidates or [
            dict(zip(self.parameters, values, strict=True)) for values in combinations
        ]
        return [o for o in options if self.is_feasible(o) and (fixed or {}).items() <= o.items()]

    def context(self, people, fixed):
        """The fixed values, with the context of some people's options if it is known."""
        name = self.setting.context
        answers = self.answers(people) or self.answers()
        if name is None or not answers:
            return fixed
        latest, _ = answers[-1]
        parameter = self.parameters[name]
        return {name: min(max(latest.options[0][name], parameter.low), parameter.high)} | fixed

    def random_fixed(self, dice):
        name = dice.choice(list(self.parameters))
        return {name: dice.choice(values_of(self.parameters[name]))} if dice.random() < 0.3 else {}

    def new_path(self, suffix=".db"):
        self.num_files += 1
        return self.folder / f"{self.num_files}{suffix}"

    def both(self, method, *args, **kwargs):
        """Call a method of the study and of any twin, which must agree."""
        first, *twins = (call(getattr(study, method), *args, **kwargs) for study in self.studies)
        for twin in twins:
            assert (first.value, repr(first.error)) == (twin.value, repr(twin.error))
        return first

    # Questions and answers.

    @rule(dice=DICE)
    def ask(self, dice):
        k = dice.choice([2, 2, 2, 3])
        person = dice.choice(self.people)
        fixed = self.random_fixed(dice)
        against = dice.choice(self.grid(fixed) or [None]) if dice.random() < 0.2 else None
        shared = self.context([person], fixed)
        if against and self.setting.context:
            shared = fixed | {self.setting.context: against[self.setting.context]}
        rejected = self.rejected([person])
        choices = [option for option in self.grid(shared) if option != against]
        num_to_choose = k - (against is not None)

        refusals = CandidateGenerationError, InputDataError
        query, error, warned = self.both(
            "ask", k, person=person, against=against, fixed=fixed, refusals=refusals
        )
        if error is not None:
            # Without a known context, the study settles on one of its own.
            has_no_context = self.setting.context and not shared.keys() & {self.setting.context}
            assert len(choices) < num_to_choose or has_no_context, error
            return
        assert (query.id, query.person, len(query.options)) == (len(self.queries) + 1, person, k)
        self.queries[query.id] = Asked(query.options, person)
        assert against in (None, query.options[0])
        assert all(query.options.count(option) == 1 for option in query.options)
        if self.setting.context:
            assert len({option[self.setting.context] for option in query.options}) == 1
        for option in query.options[-num_to_choose:]:
            assert self.is_feasible(option) and shared.items() <= option.items()
            if option in rejected:
                assert "rejected" in warned
                assert all(other in rejected or other in query.options for other in choices)

    @precondition(lambda self: self.open_ids())
    @rule(dice=DICE)
    def tell(self, dice):
        self.answer(dice, dice.choice(self.open_ids()))

    @rule(dice=DICE)
    def ask_and_tell(self, dice):
        self.ask(dice)
        if self.open_ids():
            self.answer(dice, self.open_ids()[-1])

    def answer(self, dice, number):
        """Answer by the id, or by a query whose options were shuffled."""
        k = len(self.queries[number].options)
        keywords, ranks = random_response(dice, k)
        by_id = dice.random() < 0.3
        order = range(k) if by_id else dice.sample(range(k), k)
        for study in self.studies:
            query = call(study.query, number).value
            query.options[:] = [query.options[i] for i in order]
            call(study.tell, number if by_id else query, **keywords)
        self.said[number] = [ranks[order.index(i)] for i in range(k)]

    @rule(dice=DICE)
    def add(self, dice):
        like = dice.choice(self.grid())
        context = self.setting.context
        options = self.grid({context: like[context]} if context else {})
        options = dice.sample(options, min(dice.choice([1, 2, 2, 3]), len(options)))
        person = dice.choice(self.people)
        keywords, ranks = random_response(dice, len(options))
        self.both("add", options, person=person, **keywords)
        self.note(Asked(options, person), ranks)

    @precondition(lambda self: self.open_ids())
    @rule(dice=DICE)
    def skip(self, dice):
        number = dice.choice(self.open_ids())
        self.both("skip", number)
        self.said[number] = None

    @rule(dice=DICE)
    def undo(self, dice):
        person = dice.choice([None, *self.people])
        own = [number for number in self.said if person in (None, self.queries[number].person)]
        query, error, _ = self.both("undo", person=person, refusals=StudyError)
        assert (error is None) == bool(own)
        if own:
            assert (query.id, query.options, query.person) == (own[-1], *self.queries[own[-1]])
            del self.said[query.id]

    @precondition(lambda self: self.said)
    @rule(dice=DICE)
    def answer_twice(self, dice):
        number = dice.choice(list(self.said))
        assert self.both("tell", number, 0, refusals=StudyError).error

    @rule(dice=DICE)
    def update_space(self, dice):
        name = dice.choice(list(self.parameters))
        changes = dice.choice([*self.setting.changes, {name: self.setting.parameters[name]}])
        if self.both("update_space", changes, refusals=InputDataError).error is None:
            self.parameters |= changes
        else:
            # All that these changes can be refused for is to lose a category.
            assert isinstance(changes[name], Categorical)

    # Reports.

    @rule(dice=DICE)
    def report_on_options_judged(self, dice):
        study = self.studies[0]
        person = dice.choice([None, *self.people])
        people = None if person is None else [person]
        fixed = self.random_fixed(dice)
        shared = self.context(people, fixed)
        rejected = self.rejected(people)
        allowed = [
            option
            for asked, _ in self.answers(people)
            for option in asked.options
            if fixed.items() <= option.items()
            and all(self.is_feasible(o) and o not in rejected for o in (option, option | shared))
        ]
        best, error, _ = self.report(study.best, person=person, fixed=fixed)
        assert best in allowed if error is None else not allowed, error
        if best is not None and not fixed:
            ranking = [entry.option for entry in call(study.ranking, person=person).value]
            assert ranking[0] == best and all(option in allowed for option in ranking)

    @rule(dice=DICE)
    def recommend(self, dice):
        person = dice.choice([None, "nobody", *self.people])
        people = None if person is None else [person]
        fixed = self.random_fixed(dice)
        option, error, warned = self.report(self.studies[0].recommend, person=person, fixed=fixed)
        shared = self.context(people, fixed)
        if error is not None:
            assert not self.answers() or self.rejected(people) or not self.grid(shared), error
            return
        assert self.is_feasible(option) and shared.items() <= option.items()
        assert option not in self.rejected(people)
        assert ("has given no answers" in warned) == (not self.answers(people))

    @precondition(lambda self: any(asked.person for asked, _ in self.answers()))
    @rule()
    def report_on_panel(self):
        panel, error, _ = self.report(self.studies[0].panel)
        rejected = self.rejected(None)
        if error is not None:
            assert rejected, error
            return
        for option in (panel.best, *panel.favourites.values()):
            assert self.is_feasible(option) and option not in rejected
        for person, option in panel.favourites.items():
            assert rejected or self.context([person], {}).items() <= option.items()

    @rule(dice=DICE)
    def report_on_model(self, dice):
        study = self.studies[0]
        person = dice.choice(self.people)
        model = call(study.model_for, person).value
        points = call(study.encode, self.grid()[:3]).value
        assert call(model.posterior, points).value.mean.isfinite().all()
        model.likelihood.noise = 9.0  # It is a copy, so this must change no question.
        # These take as long as many other steps.
        if dice.random() < 0.03:
            gain = self.report(study.expected_gain, person=person).value
            chance = self.report(study.probability_within, 0.1, person=person).value
            assert 0 <= (gain or 0) < math.inf and 0 <= (chance or 0) <= 1
        if dice.random() < 0.02:
            self.report(study.plot, person=person)
            self.report(study.plot_panel)
            plt.close("all")

    def report(self, method, *args, **kwargs):
        """Values that no option has are refused as bad input, and all else by `StudyError`."""
        refusals = (StudyError,)
        if not self.grid(kwargs.get("fixed")):
            refusals += CandidateGenerationError, InputDataError
        return call(method, *args, refusals=refusals, **kwargs)

    # Files and copies.

    @rule(dice=DICE)
    def reload_or_copy(self, dice):
        how = dice.choice(["save", "load", "copy", "pickle"])
        for i, study in enumerate(self.studies):
            if how == "copy":
                self.studies[i] = call(copy.deepcopy, study).value
            elif how == "pickle":
                self.studies[i] = call(pickle.loads, call(pickle.dumps, study).value).value
            elif how == "save" or self.paths[i] is None:
                path = self.new_path()
                call(study.save, path)
                self.paths[i] = self.paths[i] or path
                self.check_record(call(Study.load, path).value)
            else:
                self.studies[i] = call(Study.load, self.paths[i]).value

    @precondition(lambda self: self.answers())
    @rule(dice=DICE)
    def export_and_import(self, dice):
        path = self.new_path(".csv")
        call(self.studies[0].to_csv, path)
        table = dice.choice([path, call(self.studies[0].to_dataframe).value])
        candidates = self.setting.candidates
        parameters = self.setting.parameters if candidates else self.parameters
        same_space = Study(parameters, seed=0, candidates=candidates, labels=self.labels)
        call(same_space.add_table, table)
        assert self.rows_of(same_space) == self.rows_told()

        inferred, error, _ = call(
            Study.from_table, table, seed=0, refusals=CandidateGenerationError
        )
        if error is None:
            assert self.rows_of(inferred) == self.rows_told()
        else:
            first, *others = (option for asked, _ in self.answers() for option in asked.options)
            assert all(option == first for option in others), error

    def rows_told(self):
        return [
            [
                (asked.person, rank, option)
                for option, rank in zip(asked.options, ranks, strict=True)
            ]
            for asked, ranks in self.answers()
        ]

    def rows_of(self, study):
        """A study's export, in the form of `rows_told`."""
        answers = {}
        for row in call(study.to_dataframe).value.to_dict("records"):
            rank = REJECTED if row.get("rejected") else row["rank"]
            option = {name: row[name] for name in (*self.labels, *self.parameters)}
            answers.setdefault(row["query"], []).append((row.get("person"), rank, option))
        return list(answers.values())

    def check_record(self, study):
        assert self.rows_of(study) == self.rows_told()
        assert len(study) == len(self.answers()) and study.space == self.parameters
        names = (asked.person for asked, _ in self.answers() if asked.person)
        assert study.people == list(dict.fromkeys(names))
        waiting = [(query.id, query.options, query.person) for query in study.open_queries]
        assert waiting == [(number, *self.queries[number]) for number in self.open_ids()]

    @invariant()
    def the_record_is_what_was_told(self):
        StudyMachine.num_steps += 1
        # An export takes longer than most steps, so an unchanged record is not read again.
        state = self.studies[0], list(self.said.items()), len(self.queries), dict(self.parameters)
        if state != self.state_checked:
            self.check_record(self.studies[0])
            self.state_checked = state


@pytest.mark.slow
def test_a_study_keeps_its_promises_wherever_features_meet():
    run = settings(
        max_examples=math.ceil(STEPS / STEPS_PER_STUDY),
        stateful_step_count=STEPS_PER_STUDY,
        phases=[Phase.generate],  # Shrinking would take many minutes.
        derandomize=False,  # It would override the seed.
    )
    run_state_machine_as_test(seed(SEED)(StudyMachine), settings=run)
    sys.stdout.write(f"{StudyMachine.num_steps} steps\n")
