"""What users stored with a released version opens whole, and works on."""

import json
import pickle
import shutil

import pytest
import torch
from botorch.models.likelihoods import PairwiseProbitLikelihood
from botorch.models.transforms import Normalize
from gpytorch.kernels import RQKernel, ScaleKernel

from botorch_skewpref import Study, paper_preset, suggest_duel
from tests.reference import ROOT, assert_near, exported_cells, fit

RELEASE = ROOT / "tests" / "fixtures" / "release-1"
EXPECTED = torch.load(RELEASE / "predictions.pt")
BOUNDS = torch.tensor([[0.0, 0.0], [10.0, 10.0]], dtype=torch.float64)
MODELS = [name for name in EXPECTED if not name.startswith("hallucinated")]
# The arguments, beside the answers, with which each model was built.
ARGUMENTS = {
    "skew": lambda: dict(input_transform=Normalize(2, bounds=BOUNDS)),
    "ep": dict,
    "laplace": lambda: dict(likelihood=PairwiseProbitLikelihood(), input_transform=Normalize(2)),
    "duel-ts": dict,
    "own-kernel": lambda: dict(
        covar_module=ScaleKernel(RQKernel()), input_transform=Normalize(2, indices=[0, 1])
    ),
    "many-inputs": dict,
    "empty": dict,
}


def unpickle(name):
    return torch.load(RELEASE / "models.pt", weights_only=False)[name]


def assert_predicts_as_released(model, name):
    expected = EXPECTED[name]
    posterior = model.posterior(expected["at"])
    # A chain magnifies another processor's rounding into other draws, as good as the first.
    sampled = name in ("skew", "own-kernel", "study")
    tolerance = 0.08 if sampled else 1e-4
    assert_near(posterior.mean, expected["mean"], tolerance)
    assert_near(posterior.variance, expected["variance"], tolerance)


@pytest.mark.parametrize("name", EXPECTED)
def test_a_pickled_model_predicts_as_it_did(name):
    assert_predicts_as_released(unpickle(name), name)


@pytest.mark.slow
@pytest.mark.parametrize("name", MODELS)
def test_a_pickled_model_takes_more_answers(name):
    model, at = unpickle(name), EXPECTED[name]["at"]
    grown = fit(model.condition_on_observations(at[:2], [[1, 0]] * 30))
    assert grown.m == model.m + 30
    assert grown.duel_probability(at[1], at[0]) > 0.9
    assert len(suggest_duel(grown, None, candidates=at)) == 2


@pytest.mark.parametrize("name", ["hallucinated", "hallucinated-own-kernel"])
def test_a_pickled_hallucination_takes_values(name):
    at, value = EXPECTED[name]["at"][:1], torch.tensor([[3.0]]).double()
    after = unpickle(name).condition_on_observations(at, value, noise=torch.tensor([[1e-5]]))
    assert_near(after.posterior(at).mean, value, 1e-2)


@pytest.mark.parametrize("name", [*ARGUMENTS, "paper"])
def test_a_state_dict_predicts_as_it_did(name):
    old = unpickle(name)
    if name == "paper":
        model = paper_preset(type(old), old.datapoints, old.comparisons, BOUNDS)
    else:
        answers = dict(ties=old.ties, choices=old.choices or None, rankings=old.rankings or None)
        model = type(old)(old.datapoints, old.comparisons, **answers, **ARGUMENTS[name]())
    model.load_state_dict(EXPECTED[name]["state_dict"])
    assert_predicts_as_released(model, name)


def test_the_state_dicts_of_a_hallucination_and_of_a_studys_model(tmp_path):
    gp = unpickle("skew").condition_on_hallucination()
    model = Study.load(shutil.copy(RELEASE / "study.db", tmp_path)).model
    for name, fresh in (("hallucinated", gp), ("study", model)):
        fresh.load_state_dict(EXPECTED[name]["state_dict"])
        assert_predicts_as_released(fresh, name)


def test_a_study_with_every_kind_of_event(tmp_path):
    expected = json.loads((RELEASE / "study.json").read_text())
    study = Study.load(shutil.copy(RELEASE / "study.db", tmp_path))
    study.to_csv(tmp_path / "answers.csv")
    assert exported_cells(tmp_path / "answers.csv") == exported_cells(RELEASE / "study.csv")
    assert {str(query.id): query.options for query in study.open_queries} == expected["open"]
    assert study.best() == expected["best"]
    study.tell(study.open_queries[0], 0)
    study.tell(study.ask(), 1)
    assert len(Study.load(tmp_path / "study.db")) == expected["answers"] + 2


def test_an_exported_table_reads_back(tmp_path):
    study = Study(Study.load(shutil.copy(RELEASE / "study.db", tmp_path)).space)
    study.add_table(RELEASE / "study.csv")
    assert len(study) == json.loads((RELEASE / "study.json").read_text())["answers"]


SECOND = ROOT / "tests" / "fixtures" / "release-2"


@pytest.mark.parametrize("name", ["bowl", "rejections", "hallucinated", "person", "catalogue"])
def test_models_and_state_dicts_of_format_2(name):
    stored = torch.load(SECOND / "models.pt", weights_only=False)[name]
    model, at = stored["model"], stored["at"]
    assert_near(model.posterior(at).mean, stored["mean"], 1e-4)
    for parameter in model.parameters():
        parameter.data += 1
    model.load_state_dict(stored["state_dict"])
    assert_near(model.posterior(at).mean, stored["mean"], 1e-4)
    if name != "hallucinated":
        grown = fit(model.condition_on_observations(at[:2], [[1, 0]] * 30))
        assert grown.duel_probability(at[1], at[0]) > 0.9


def test_a_population_of_format_1():
    stored = torch.load(SECOND / "population.pt", weights_only=False)
    assert_near(stored["population"].model().posterior(stored["at"]).mean, stored["mean"], 1e-6)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["panel", "catalogue", "table"])
def test_studies_of_format_2_as_files_and_as_pickles(name, tmp_path):
    pickled = pickle.loads((SECOND / f"{name}.pickle").read_bytes())
    for study in (Study.load(shutil.copy(SECOND / f"{name}.db", tmp_path)), pickled):
        study.to_csv(tmp_path / "answers.csv")
        assert exported_cells(tmp_path / "answers.csv") == exported_cells(SECOND / f"{name}.csv")
        count = len(study)
        study.tell(study.ask(), 0)
        assert len(study) == count + 1
