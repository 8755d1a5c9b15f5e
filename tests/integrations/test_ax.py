import json

import pandas as pd
import pytest
import torch
from ax.adapter.torch import TorchAdapter
from ax.core import Arm, Data, Experiment, Metric, Objective, OptimizationConfig, SearchSpace
from ax.core.observation import ObservationFeatures
from ax.core.parameter import ParameterType, RangeParameter
from ax.generators.torch.botorch_modular.generator import BoTorchGenerator
from ax.storage.json_store.decoder import object_from_json
from ax.storage.json_store.encoder import object_to_json
from ax.storage.json_store.load import load_experiment
from ax.storage.json_store.save import save_experiment
from ax.utils.common.constants import Keys
from botorch.acquisition import qLogNoisyExpectedImprovement
from botorch.exceptions import UnsupportedError
from botorch.models import PairwiseGP

from botorch_skewpref import EPPreferentialGP, SkewPreferentialGP
from botorch_skewpref.integrations.ax import AnalyticExpectedUtilityOfBestOption, surrogate_spec
from botorch_skewpref.models import PreferentialGP
from tests.reference import MODELS

METRIC = Keys.PAIRWISE_PREFERENCE_QUERY.value


def adapt(cls, acquisition):
    experiment = Experiment(
        SearchSpace([RangeParameter("x", ParameterType.FLOAT, 10.0, 30.0)]),
        optimization_config=OptimizationConfig(Objective(metric=Metric(METRIC), minimize=False)),
        tracking_metrics=[Metric(METRIC)],
    )
    rows = []
    for pair in (10 + 20 * torch.rand(15, 2)).tolist():
        trial = experiment.new_batch_trial().add_arms_and_weights([Arm({"x": x}) for x in pair])
        trial.mark_running(no_runner_required=True).mark_completed()
        for arm in trial.arms:
            won = arm.parameters["x"] == min(pair, key=lambda x: abs(x - 24))
            names = dict(arm_name=arm.name, metric_name=METRIC, metric_signature=METRIC)
            rows.append(dict(trial_index=trial.index, mean=float(won), sem=0.0, **names))
    generator = BoTorchGenerator(surrogate_spec=surrogate_spec(cls), botorch_acqf_class=acquisition)
    return generator, TorchAdapter(
        experiment=experiment, data=Data(df=pd.DataFrame(rows)), generator=generator, transforms=[]
    )


@pytest.mark.slow
@pytest.mark.parametrize("cls", [SkewPreferentialGP, EPPreferentialGP])
@pytest.mark.parametrize(
    "acquisition", [qLogNoisyExpectedImprovement, AnalyticExpectedUtilityOfBestOption]
)
def test_ax_fits_predicts_and_generates(cls, acquisition):
    generator, adapter = adapt(cls, acquisition)
    (model,) = generator.surrogate.model.models
    assert type(model) is cls and model.likelihood.noise < cls(None, None).likelihood.noise
    means = adapter.predict([ObservationFeatures({"x": x}) for x in (12.0, 24.0)])[0][METRIC]
    assert means[1] > means[0] + 1
    options = {"optimizer_kwargs": {"num_restarts": 2, "raw_samples": 32}}
    if acquisition is AnalyticExpectedUtilityOfBestOption:  # It needs this on any model.
        options["optimizer_kwargs"]["sequential"] = False
    arms = adapter.gen(2, model_gen_options=options).arms
    assert len(arms) == 2 and min(abs(arm.parameters["x"] - 24) for arm in arms) < 3


@pytest.mark.parametrize("cls", MODELS)
def test_a_surrogate_spec_is_saved_and_loaded(cls):
    text = json.dumps(object_to_json(surrogate_spec(cls)))
    assert object_from_json(json.loads(text)) == surrogate_spec(cls)


def test_an_experiment_that_used_it_is_saved_and_loaded(tmp_path):
    generator, adapter = adapt(SkewPreferentialGP, qLogNoisyExpectedImprovement)
    run = adapter.gen(
        1, model_gen_options={"optimizer_kwargs": {"num_restarts": 1, "raw_samples": 8}}
    )
    run._generator_key, run._adapter_kwargs = "BoTorch", {}
    run._generator_kwargs = {"surrogate_spec": generator.surrogate_spec}
    adapter._experiment.new_trial(run)
    save_experiment(adapter._experiment, str(tmp_path / "experiment.json"))
    assert len(load_experiment(str(tmp_path / "experiment.json")).trials) == 16


@pytest.mark.parametrize(
    "model_class", [int, PairwiseGP, PreferentialGP, "skew", SkewPreferentialGP(None, None)]
)
def test_only_our_model_classes_are_accepted(model_class):
    with pytest.raises(UnsupportedError, match="`model_class`"):
        surrogate_spec(model_class)
