"""Small work runs on one thread, large work on the user's, and their settings never change."""

import threading

import pytest
import torch
from gpytorch.kernels import RBFKernel

from botorch_skewpref import EPPreferentialGP, Real, Study, suggest_duel
from botorch_skewpref._utils import one_thread, threads_for
from botorch_skewpref.inference import DirectSolver
from tests.reference import fit, simulated_duels, unit_bounds


@pytest.fixture(autouse=True)
def _two_threads():
    torch.set_num_threads(2)
    yield
    torch.set_num_threads(1)


def test_blocks_nest_and_leave_the_setting_and_other_threads_alone():
    elsewhere = []
    with pytest.raises(KeyError), one_thread():
        assert torch.get_num_threads() == 1
        other = threading.Thread(target=lambda: elsewhere.append(torch.get_num_threads()))
        other.start()
        other.join()
        with threads_for(1e12):
            assert torch.get_num_threads() == 2
        assert torch.get_num_threads() == 1
        raise KeyError
    assert elsewhere == [2] and torch.get_num_threads() == 2


def test_large_work_gets_no_more_threads_than_the_user_allows():
    torch.set_num_threads(1)
    with one_thread(), threads_for(1e12):
        assert torch.get_num_threads() == 1


@pytest.mark.slow
@pytest.mark.parametrize("duels, expected", [(20, 1), (640, 2)])
def test_a_fit_a_question_and_a_prediction_choose_by_their_size(duels, expected):
    seen = set()

    class Watching(RBFKernel):
        def forward(self, *args, **kwargs):
            seen.add(torch.get_num_threads())
            return super().forward(*args, **kwargs)

    points, comparisons = simulated_duels(duels, 2, 0.3)
    model = EPPreferentialGP(points, comparisons, covar_module=Watching().requires_grad_(False))
    for work in (
        lambda: fit(model),
        lambda: suggest_duel(model, unit_bounds(2), "eubo"),
        lambda: model.posterior(points).variance,
    ):
        seen.clear()
        work()
        assert max(seen) == expected and torch.get_num_threads() == 2


@pytest.mark.slow
@pytest.mark.parametrize("person", [None, "a"])
def test_a_small_study_solves_on_one_thread(monkeypatch, person):
    seen, ep = set(), DirectSolver.ep
    monkeypatch.setattr(DirectSolver, "ep", lambda *a: seen.add(torch.get_num_threads()) or ep(*a))
    study = Study({"x": Real(0, 1)}, seed=0, initial_queries=1)
    for _ in range(3):
        study.tell(study.ask(person=person), 0)
    study.best(person=person)
    assert seen == {1} and torch.get_num_threads() == 2
