"""The answer that is stored is the one that was given."""

import copy
from itertools import permutations

import pytest

from botorch_skewpref.study import Real, Study, StudyError

SPACE = {"x": Real(0, 10)}


@pytest.mark.parametrize("order", list(permutations(range(3))))
@pytest.mark.parametrize(
    "response, ranks",
    [
        ({"winner": 0}, [1, 2, 2]),
        ({"ranking": [2, 0]}, [2, 3, 1]),
        ({"ranking": [[0, 2]]}, [1, 3, 1]),
        ({"winner": 1, "rejected": [0]}, [None, 1, 2]),
        ({"tie": True, "rejected": [2]}, [1, 1, None]),
    ],
)
def test_indices_are_those_of_the_options_as_the_user_reordered_them(order, response, ranks):
    study = Study(SPACE, seed=0)
    query = study.ask(3)
    query.options[:] = [query.options[i] for i in order]
    query.options[0]["picture"] = object()
    study.tell(query, **response)
    frame = study.to_dataframe()
    recorded = dict(zip(frame.x, frame["rank"], strict=True))
    assert [recorded[option["x"]] for option in query.options] == ranks


@pytest.mark.parametrize(
    "change",
    [
        lambda options: options.pop(),
        lambda options: options[0].update(x=round(options[0]["x"])),
        lambda options: options[0].update(options[1]),
        lambda options: options[0].clear(),
        lambda options: options.__setitem__(0, "a picture"),
    ],
)
def test_changed_options_are_refused_and_the_query_stays_open(change):
    study = Study(SPACE, seed=0)
    query = study.ask(3)
    change(query.options)
    with pytest.raises(StudyError, match="options were changed"):
        study.tell(query, 0)
    study.tell(query.id, 0)
    assert len(study) == 1


@pytest.mark.parametrize("arguments", [{"against": {"x": 3}}, {"person": "p"}])
def test_the_query_of_a_copy_that_went_its_own_way_is_refused(arguments):
    study = Study(SPACE, seed=0)
    twin = copy.deepcopy(study)
    query = study.ask()
    own = twin.ask(**arguments)
    for close in (lambda: twin.tell(query, 0), lambda: twin.skip(query)):
        with pytest.raises(StudyError, match="a copy of the study"):
            close()
    assert twin.open_queries == [own]
