"""Whatever users could pickle with a released version opens, and computes what it did then."""

import dataclasses
import io
import pickle
import types

import pytest
import torch

from botorch_skewpref.strategies import STRATEGIES, suggest_duel
from tests.reference import assert_near
from tests.storable import (
    CASES,
    EXACT,
    FIXTURES,
    REFITTED,
    probes,
    read_archive,
    refitted_means,
    suggestion,
    with_another_duel,
)

# The stored models' chains are not under test, and some of them mix slowly.
pytestmark = pytest.mark.filterwarnings("ignore::botorch.exceptions.SamplingWarning")

STORED = {
    f"{path.parent.name}/{name}": stored
    for path in sorted(FIXTURES.glob("*/objects.pickle.xz"))
    for name, stored in read_archive(path).items()
}
PICKLED_NAMES = [
    name
    for path in sorted(FIXTURES.glob("*/pickled-names.txt"))
    for name in path.read_text().split()
]

OBSERVED = [key for key in STORED if STORED[key]["observed"]]
# No state dict can restore these. A fantasy's random targets are data. And a new model of 9 inputs
# has a bowl, so its paths have other parts, until the model's own state dict takes that away.
NOT_REBUILT = ("gp/fantasy", "release-1/paths/bowl")
WITH_STATE_DICT = [
    key for key in STORED if "state_dict" in STORED[key] and not key.endswith(NOT_REBUILT)
]


def case_of(key):
    return CASES[key.partition("/")[2]]


def keys_of(kind):
    return [key for key in STORED if key.split("/")[1] == kind]


def unpickle(key):
    return pickle.loads(STORED[key]["pickle"])


def assert_computes_as_stored(thing, key):
    case = case_of(key)
    observed = case.observe(thing)
    for name, expected in STORED[key]["observed"].items():
        if not torch.is_tensor(expected):
            assert observed[name] == expected, name
        elif name in ("mean", "variance", "outcomes"):
            # One stored kernel has a variance of 1e8, which magnifies rounding errors.
            assert_near(observed[name], expected, case.tolerance, rtol=1e-5)
        else:
            assert_near(observed[name], expected, EXACT, rtol=EXACT)


def parts_of(thing):
    """Every object that a pickle of `thing` holds."""
    parts = []

    class Collector(pickle.Pickler):
        def persistent_id(self, part):
            parts.append(part)

    Collector(io.BytesIO()).dump(thing)
    return parts


@pytest.mark.slow
@pytest.mark.parametrize("key", OBSERVED)
def test_a_pickle_computes_what_it_did(key):
    """It is stored and opened once more, so that an upgraded object must survive that too."""
    file = io.BytesIO()
    torch.save(unpickle(key), file)
    file.seek(0)
    assert_computes_as_stored(torch.load(file, weights_only=False), key)


@pytest.mark.slow
def test_no_opened_dataclass_lacks_a_field():
    """Pickle fills `__dict__` without a check, so a renamed field would fail only when read."""
    missing = {
        (type(part).__name__, field.name)
        for key in STORED
        for part in parts_of(unpickle(key))
        if dataclasses.is_dataclass(part) and not isinstance(part, type)
        for field in dataclasses.fields(part)
        if not hasattr(part, field.name)
    }
    assert missing == set()


@pytest.mark.slow
@pytest.mark.parametrize("key", keys_of("model"))
def test_a_pickled_model_is_conditioned_refitted_and_asked(key):
    model = unpickle(key)
    assert_computes_as_stored(model, key)
    grown = with_another_duel(model)
    assert grown.m == model.m + 1
    # Release 1 had other default priors, and the paper's Gibbs sampler does not mix on these data.
    if not key.startswith("release-1") and not key.endswith("skew-paper"):
        tolerance = max(case_of(key).tolerance, REFITTED)
        assert_near(refitted_means(model), STORED[key]["refitted"], tolerance)
    if not model.batch_shape:
        first, second = suggest_duel(grown, None, candidates=probes(model))
        assert not torch.equal(first, second)


@pytest.mark.slow
@pytest.mark.parametrize("key", WITH_STATE_DICT)
def test_a_state_dict_restores_a_module_built_anew(key):
    torch.manual_seed(1)  # Not the stored seed, so that draws and paths must come from the file.
    module = case_of(key).build()
    for parameter in module.parameters():
        parameter.data += 0.1
    module.load_state_dict(torch.load(io.BytesIO(STORED[key]["state_dict"])))
    assert_computes_as_stored(module, key)


@pytest.mark.slow
@pytest.mark.parametrize("key", keys_of("strategy"))
def test_a_pickled_strategy_suggests_what_its_name_does(key):
    # A stored default keeps its rule, which has a name of its own.
    name = {"release-1/strategy/default": "tempered-eubo"}.get(key, key.rpartition("/")[2])
    assert_near(suggestion(unpickle(key)), suggestion(STRATEGIES[name]), 0)


def test_a_pickled_query_can_be_answered_in_its_pickled_study():
    opened, query = unpickle("release-2/study/with-its-query")
    count = len(opened)
    opened.tell(query, 0)
    assert len(opened) == count + 1


@pytest.mark.parametrize("name", PICKLED_NAMES)
def test_a_pickled_name_resolves(name):
    module, qualname = name.split(":")
    # Protocol 4 is the first in which a name may be dotted.
    reference = f"\x80\x04c{module}\n{qualname}\n.".encode("latin-1")
    assert callable(pickle.loads(reference))


def names_in_fixtures():
    """The `module:qualname` of each class and function of ours that the fixtures load."""
    names = set()

    class Recorder(pickle.Unpickler):
        def find_class(self, module, name):
            found = super().find_class(module, name)
            if module.startswith("botorch_skewpref"):
                names.add(f"{module}:{name}")
            return found

    pickles = [STORED[key]["pickle"] for key in STORED]
    pickles += [path.read_bytes() for path in FIXTURES.rglob("*.pickle")]
    for data in pickles:
        Recorder(io.BytesIO(data)).load()
    recording = types.ModuleType("recording")
    recording.Unpickler = Recorder
    for path in FIXTURES.rglob("*.pt"):
        torch.load(path, pickle_module=recording, weights_only=False)
    return names


@pytest.mark.slow
def test_every_name_in_a_fixture_is_listed():
    names = names_in_fixtures()
    assert "botorch_skewpref.models._answers:Answers" in names  # Of release 1.
    assert sorted(names - set(PICKLED_NAMES)) == []
