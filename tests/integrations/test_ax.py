import pandas as pd
import pytest
import torch
from ax.adapter.torch import TorchAdapter
from ax.core import Arm, Data, Experiment, Metric, Objective, OptimizationConfig, SearchSpace
from ax.core.observation import ObservationFeatures
from ax.core.parameter import ParameterType, RangeParameter
from ax.generators.torch.botorch_modular.generator import BoTorchGenerator
from ax.utils.common.constants import Keys
from botorch.acquisition import qLogNoisyExpectedImprovement

from botorch_skewpref import EPPreferentialGP, SkewPreferentialGP
from botorch_skewpref.integrations.ax import surrogate_spec

METRIC = Keys.PAIRWISE_PREFERENCE_QUERY.value


@pytest.mark.parametrize("cls", [SkewPreferentialGP, EPPreferentialGP])
def test_ax_fits_predicts_and_generates(cls):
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
    generator = BoTorchGenerator(
        surrogate_spec=surrogate_spec(cls), botorch_acqf_class=qLogNoisyExpectedImprovement
    )
    adapter = TorchAdapter(
        experiment=experiment, data=Data(df=pd.DataFrame(rows)), generator=generator, transforms=[]
    )

    (model,) = generator.surrogate.model.models
    assert type(model) is cls and model.likelihood.noise < cls(None, None).likelihood.noise
    means = adapter.predict([ObservationFeatures({"x": x}) for x in (12.0, 24.0)])[0][METRIC]
    assert means[1] > means[0] + 1
    options = {"optimizer_kwargs": {"num_restarts": 2, "raw_samples": 32}}
    arms = adapter.gen(2, model_gen_options=options).arms
    assert len(arms) == 2 and min(abs(arm.parameters["x"] - 24) for arm in arms) < 3
