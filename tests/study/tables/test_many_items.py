"""Tables of more names than can each be an input. The answers are simulated."""

import json

import numpy as np
import pandas as pd
import pytest
import torch
from botorch.exceptions import InputDataWarning, UnsupportedError

from botorch_skewpref import Categorical, Real, Study
from botorch_skewpref.benchmarks._experiments._many_items import rank_many_items
from botorch_skewpref.cli import main
from botorch_skewpref.study import StudyError
from botorch_skewpref.study._search_space import Space


def names(count):
    return Categorical([f"item {i}" for i in range(count)])


def test_items_are_independent_and_share_one_column():
    space = Space({"item": names(3_000)})
    points = space.encode([{"item": f"item {i}"} for i in (0, 1, 2_998, 2_999)])
    features = space.transform()(points)
    assert features.shape == (4, 1)
    gram = space.kernel()(features).to_dense()
    torch.testing.assert_close(gram, torch.eye(4).double(), atol=1e-2, rtol=0)


@pytest.mark.slow
def test_the_limits_name_their_cause(parse):
    with pytest.raises(UnsupportedError, match="3,001 named items"):
        Study({"item": names(3_001)})
    with pytest.raises(UnsupportedError, match="502 inputs"):
        Study({"item": names(501), "x": Real(0, 1)})
    with pytest.raises(UnsupportedError, match="3,002 named items"):
        parse(pd.DataFrame({"winner": range(1_501), "loser": range(1_501, 3_002)}))
    duels = pd.DataFrame({"judge": np.arange(10_001) % 50, "winner": np.arange(10_001) % 1_001})
    with pytest.raises(UnsupportedError, match="10,001 comparisons"):
        Study.from_table(duels.assign(loser=duels.winner + 1))


@pytest.mark.slow
@pytest.mark.parametrize("items", [130, 520])
def test_a_panels_ranking_agrees_with_bradley_terry(items):
    result = rank_many_items(items, duels=5 * items, people=4, seed=0)
    assert result["with Bradley-Terry"] > 0.98
    assert result["Spearman with the truth"] > result["Bradley-Terry's"] - 0.01


def test_a_study_of_many_items_pools_its_people_and_goes_on(tmp_path):
    items = names(600)
    study = Study({"item": items}, tmp_path / "s.db", seed=0, initial_queries=1)
    assert all(option["item"] in items.values for option in study.ask(3).options)
    for i, person in enumerate(["Ann", "Bo"] * 3):
        study.add([{"item": "item 599"}, {"item": f"item {i}"}], 0, person=person, seconds=1 + i)
    study.add([{"item": "item 598"}], rejected=[0])
    study = Study.load(tmp_path / "s.db")
    assert study.best() == study.recommend() == {"item": "item 599"}
    assert study.ranking()[1].sd > 0.3 and study.expected_gain() > 0.5
    assert study.confidence_report().duels == 6
    first, second = study.ask(person="Ann").options
    assert first != second and {first["item"], second["item"]} <= set(items.values)
    with pytest.warns(InputDataWarning, match="people are pooled"):
        assert study.best(person="Bo") == {"item": "item 599"}
    with pytest.raises(StudyError, match="people are pooled"):
        study.panel()


@pytest.mark.slow
def test_suggest_says_that_people_are_pooled(tmp_path, capsys):
    duels = pd.DataFrame({"judge": np.arange(260) % 2, "winner": range(260)})
    duels = duels.assign(loser=duels.winner + 1_000)
    pd.concat([duels, duels.iloc[[7]].assign(loser=8)]).to_csv(tmp_path / "t.csv", index=False)
    with pytest.raises(SystemExit, match="0"):
        main(["suggest", str(tmp_path / "t.csv"), "--json"])
    result = json.loads(capsys.readouterr().out)
    assert result["best"] == {"item": 7} and "People: 2, pooled" in result["reading"][1]
