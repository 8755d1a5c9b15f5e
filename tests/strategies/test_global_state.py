"""Choosing options leaves the state of the process alone, also under threads."""

import random
import threading
import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import torch
from botorch.acquisition import PosteriorMean, qKnowledgeGradient
from threadpoolctl import threadpool_info

from botorch_skewpref import (
    Constraint,
    Real,
    SkewPreferentialGP,
    Strategy,
    Study,
    hallucination_believer,
    suggest_duel,
)
from botorch_skewpref.strategies import STRATEGIES, recommend
from tests.reference import simulated_duels, unit_bounds


def global_state():
    return {
        "filters": list(warnings.filters),
        "showwarning": (warnings.showwarning, warnings._showwarnmsg_impl),
        "torch generator": torch.get_rng_state().tolist(),
        "numpy generator": repr(np.random.get_state()),
        "python generator": random.getstate(),
        "torch threads": torch.get_num_threads(),
        "BLAS threads": [p["num_threads"] for p in threadpool_info() if p["user_api"] == "blas"],
        "dtype": torch.get_default_dtype(),
    }


def use_a_constrained_study(seed, strategy="default"):
    study = Study(
        {name: Real(0, 1) for name in "abc"},
        seed=seed,
        strategy=strategy,
        constraints=[Constraint({"a": 1, "b": 1}, high=1.5)],
        initial_queries=1,
    )
    for _ in range(5):
        study.tell(study.ask(), 0)
    return study.recommend()


@pytest.mark.slow
@pytest.mark.parametrize("name", STRATEGIES)
def test_no_named_strategy_touches_the_warning_filters_even_briefly(name, monkeypatch):
    use_a_constrained_study(0, name)  # Imports and the compiler set filters of their own.
    before = global_state()
    with monkeypatch.context() as patch:
        for function in ("catch_warnings.__enter__", "_add_filter"):
            patch.setattr(f"warnings.{function}", lambda *args, **kwargs: pytest.fail(name))
        use_a_constrained_study(0, name)
    assert global_state() == before


@pytest.mark.slow
def test_threads_get_what_each_would_alone_and_change_nothing():
    alone = list(map(use_a_constrained_study, range(6)))
    before = global_state()
    with ThreadPoolExecutor(3) as pool:
        assert list(pool.map(use_a_constrained_study, range(6))) == alone
    assert global_state() == before


@pytest.mark.slow
def test_acquisition_functions_that_change_global_state_do_not_overlap():
    first_is_inside, second_is_inside, first_is_done = (threading.Event() for _ in range(3))

    def first(model):
        with warnings.catch_warnings(action="ignore"):
            first_is_inside.set()
            second_is_inside.wait(0.5)  # It cannot be, until this one has finished.
        first_is_done.set()
        return PosteriorMean(model)

    def second(model):
        with warnings.catch_warnings(action="ignore"):
            second_is_inside.set()
            first_is_done.wait()
        return PosteriorMean(model)

    model, bounds = SkewPreferentialGP(*simulated_duels(5)), unit_bounds(2)
    recommend(model, bounds)
    before = list(warnings.filters)
    with ThreadPoolExecutor(1) as pool:
        pending = pool.submit(suggest_duel, model, bounds, Strategy(first))
        assert first_is_inside.wait(60)
        suggest_duel(model, bounds, Strategy(second))
        pending.result()
    assert warnings.filters == before


@pytest.mark.slow
def test_a_one_shot_search_puts_the_warning_filters_back():
    strategy = hallucination_believer(qKnowledgeGradient, num_fantasies=2)
    models = [SkewPreferentialGP(*simulated_duels(5)) for _ in range(3)]
    suggest_duel(models[0], unit_bounds(2), strategy)
    before = list(warnings.filters)
    with ThreadPoolExecutor(3) as pool:
        list(pool.map(lambda model: suggest_duel(model, unit_bounds(2), strategy), models))
    assert warnings.filters == before
