import matplotlib.pyplot as plt
import numpy as np
import pytest
import torch
from botorch.exceptions import BotorchTensorDimensionError, InputDataError, UnsupportedError

from botorch_skewpref import Categorical, Integer, Real, SkewPreferentialGP, Study, plotting
from botorch_skewpref.mcmc import autocorrelation
from tests.reference import MODELS, X, assert_near, simulated_duels, small_model, unit_bounds


def test_the_band_is_the_skew_posteriors_own():
    model, ax = small_model(noise=1e-4), plt.subplots()[1]
    assert plotting.plot_posterior(model, unit_bounds(1), ax) is ax
    outline = ax.collections[0].get_paths()[0].vertices
    heights = np.unique(outline[np.isclose(outline[:, 0], 0.5), 1])
    assert_near(
        heights, model.posterior(X[2:3]).quantile(torch.tensor([0.025, 0.975])).flatten(), 1e-6
    )
    assert len(ax.texts) == 4


@pytest.mark.slow
@pytest.mark.parametrize("cls", MODELS)
def test_maps_slices_and_duels(cls):
    model = cls(*simulated_duels())
    best = model.datapoints[model.utility.argmax()]
    star = plotting.plot_utility_map(model, unit_bounds(2)).collections[-1]
    assert_near(star.get_offsets().data[0], best, 1e-12)
    for ax, at in zip(plotting.plot_slices(model, unit_bounds(2)), best, strict=True):
        assert np.interp(at, *ax.lines[1].get_data()) == pytest.approx(0, abs=1e-9)
    ax = plotting.plot_duel(model, *model.datapoints[:2])
    share = len(ax.collections[1].get_offsets()) / 2000
    assert share == pytest.approx(
        model.duel_probability(*model.datapoints[[1, 0]]).item(), abs=0.04
    )
    with pytest.raises(UnsupportedError, match="plot_slices"):
        plotting.plot_posterior(model, unit_bounds(2))


def test_chains():
    draws = SkewPreferentialGP(*simulated_duels(), num_draws=40).draws
    assert len(plotting.plot_trace(draws).lines[0].get_ydata()) == 40
    curve = plotting.plot_autocorrelation(draws).lines[0].get_ydata()
    assert_near(curve, autocorrelation(draws, 39).mean(1), 1e-12)


def test_a_study_is_plotted_in_its_own_terms():
    study = Study(
        {"a": Real(1, 100, log=True), "b": Categorical(["$x_$", 2]), "c": Integer(3, 3)}, seed=0
    )
    study.tell(study.ask(), 0)
    a, b, _ = study.plot()
    a.figure.canvas.draw()
    assert a.get_xscale() == "log" and a.lines[1].get_xdata().max() == pytest.approx(100)
    assert [label.get_text() for label in b.get_xticklabels()] == ["$x_$", "2"]


@pytest.mark.parametrize(
    "plot, arguments, blamed",
    [
        ("slices", [unit_bounds(1)], "bounds"),
        ("slices", [unit_bounds(3)], "bounds"),
        ("slices", [torch.ones(2)], "bounds"),
        ("slices", [unit_bounds(2), torch.ones(1)], "point"),
        ("slices", [unit_bounds(2), torch.ones(2, 2)], "point"),
        ("posterior", [unit_bounds(1)], "model"),
        ("duel", [torch.ones(1), torch.ones(1)], "x1"),
        ("duel", [torch.ones(2), torch.ones(3)], "x2"),
    ],
)
def test_a_wrong_shape_is_blamed_on_its_argument(plot, arguments, blamed):
    model = SkewPreferentialGP(*simulated_duels(4))
    with pytest.raises(BotorchTensorDimensionError, match=f"`{blamed}`"):
        getattr(plotting, f"plot_{plot}")(model, *arguments)
    assert not plt.get_fignums()


def test_other_bad_arguments_are_named():
    model, batch = small_model(), SkewPreferentialGP(X.expand(2, -1, -1), None)
    with pytest.raises(BotorchTensorDimensionError, match="2-input `model`, not a 1-input"):
        plotting.plot_utility_map(model, unit_bounds(2))
    for plot in (plotting.plot_posterior, plotting.plot_slices):
        with pytest.raises(InputDataError, match="`bounds`"):
            plot(model, unit_bounds(1) * torch.nan)
        with pytest.raises(UnsupportedError, match="`model` has batch shape"):
            plot(batch, unit_bounds(1))
    with pytest.raises(UnsupportedError, match="`model` has batch shape"):
        plotting.plot_duel(batch, X[0], X[1])


def test_a_slice_through_an_integer_point_is_not_rounded():
    (ax,) = plotting.plot_slices(small_model(), unit_bounds(1), torch.tensor([1]))
    assert len(ax.lines[1].get_xdata()) == 101
