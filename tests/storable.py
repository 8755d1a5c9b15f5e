"""Whatever users can pickle: how to build each thing, and what to compute with it.

`scripts/make-fixtures` stores these at a release, and `test_released_objects.py` opens them. Only
the public API is used. Stored results depend on the data and builders here, so add cases and do
not change them.
"""

import itertools
import lzma
import pickle
import warnings
from collections.abc import Callable
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import torch
from botorch import acquisition as stock
from botorch.acquisition.preference import (
    AnalyticExpectedUtilityOfBestOption,
    qExpectedUtilityOfBestOption,
)
from botorch.exceptions import BotorchError
from botorch.fit import fit_gpytorch_mll
from botorch.models.likelihoods import PairwiseProbitLikelihood
from botorch.models.transforms import Normalize, Warp
from botorch.sampling import SobolQMCNormalSampler
from botorch.sampling.pathwise import draw_matheron_paths
from gpytorch.kernels import RQKernel, ScaleKernel
from gpytorch.means import LinearMean

# Names are looked up when a case is built, so that this imports under an earlier release.
from botorch_skewpref import acquisition, benchmarks, mcmc, models, strategies, study

FIXTURES = Path(__file__).parent / "fixtures"
EXACT = 1e-4
# A chain magnifies another processor's rounding into other draws, as good as the first.
MONTE_CARLO = 0.12
# With over 100 duels among few options, means moved by up to 0.24 from one seed to another.
SLOW_CHAIN = 0.35
# A fit stops near the optimum, at a place that depends on where it started.
REFITTED = 0.05


class Case(NamedTuple):
    build: Callable  # Returns the object.
    observe: Callable  # From the object to a dict of tensors and plain values.
    tolerance: float


CASES: dict[str, Case] = {}


def add(name, build, observe, tolerance=EXACT):
    CASES[name] = Case(build, observe, tolerance)


def read_archive(path):
    """By case: its `pickle`, what was `observed`, and any `state_dict` and `refitted` means."""
    return pickle.loads(lzma.decompress(path.read_bytes()))


# Data


def points(n, d=2, seed=0):
    return torch.from_numpy(np.random.default_rng(seed).random((n, d)))


def duels_of(X, pairs):
    """Each pair with its winner first, as judged with noise under a bowl."""
    pairs = torch.tensor(list(pairs))
    noise = torch.from_numpy(np.random.default_rng(1).normal(0, 0.3, pairs.shape))
    utilities = -4 * (X - 0.6).square().sum(-1)
    perceived = utilities[pairs] + noise
    return pairs.gather(-1, perceived.argsort(-1, descending=True))


X = points(8)
DUELS = duels_of(X, itertools.pairwise(range(8)))
AT = points(4, seed=2)
BOUNDS = torch.tensor([[0.0, 0.0], [1.0, 1.0]], dtype=torch.float64)


def fit(model):
    fit_gpytorch_mll(models.PreferentialMarginalLogLikelihood(model.likelihood, model))
    return model


def probes(model):
    """Options to predict at. A study's transform takes only encoded ones, so use its own."""
    datapoints = model.datapoints
    if datapoints is None or datapoints.numel() == 0:
        return AT
    return datapoints[..., :4, :]


# Models


def observe_moments(model, at=AT):
    posterior = model.posterior(at)
    return {"mean": posterior.mean, "variance": posterior.variance}


def observe_model(model):
    at = probes(model)
    observed = observe_moments(model, at)
    observed["outcomes"] = model.outcome_probabilities(at[..., :1, :], at[..., 1:2, :])
    observed["noise"] = model.likelihood.noise
    observed["jnd"] = model.jnd
    for name in ("datapoints", "comparisons", "ties", "choices", "rankings"):
        observed[name] = getattr(model, name)
    for name in ("rejected", "accepted"):
        if hasattr(model, name):
            observed[name] = getattr(model, name)
    return observed


def with_another_duel(model):
    """The model after a duel that repeats no earlier one."""
    pair = probes(model)[..., [0, 3], :].clone()
    pair[..., 0, 0] = pair[..., 0].mean(-1)
    duel = torch.tensor([[1, 0]]).expand(*model.batch_shape, 1, 2)
    return model.condition_on_observations(pair, duel)


def refitted_means(model):
    return fit(with_another_duel(model)).posterior(probes(model)).mean.detach()


def few_rows(model_class, **options):
    return fit(model_class(X, DUELS, **options))


def many_rows(model_class, **answers):
    """120 different duels among 16 options, which are solved for on the options."""
    options = points(16)
    duels = duels_of(options, itertools.combinations(range(16), 2))
    return fit(model_class(options, duels, **answers))


def many_rows_of_every_kind(model_class):
    rankings = [[1, 5, [9, 2]], [3, 7, 11]]
    ties = torch.tensor([[4, 6]])
    return many_rows(model_class, ties=ties, choices=[[0, 8, 12]], rankings=rankings, rejected=[13])


def repeated_answers(model_class):
    return fit(model_class(X, duels_of(X, [*itertools.combinations(range(8), 2)] * 4)))


def batched(model_class):
    options = torch.stack([X, points(8, seed=3)])
    return fit(model_class(options, torch.stack([DUELS, DUELS.flip(-1)])))


def mixed_order(model_class):
    model = model_class(X, DUELS[:2], rankings=[[4, 1, [0, 7]]], ties=torch.tensor([[5, 6]]))
    model = model.condition_on_observations(points(3, seed=4), choices=[[2, 0, 1]])
    model = model.condition_on_observations(points(4, seed=5), [[0, 1]], rankings=[[[1, 2, 3]]])
    return fit(model.condition_on_observations(points(2, seed=6), ties=torch.tensor([[0, 1]])))


def mixed_order_with_rejections(model_class):
    model = mixed_order(model_class)
    model = model.condition_on_observations(points(3, seed=7), rejected=[0, 2], accepted=[1])
    return fit(model.condition_on_observations(points(3, seed=8), rankings=[[2, 0, 1]]))


def paper(model_class):
    return fit(models.paper_preset(model_class, X, DUELS, BOUNDS))


def own_modules(model_class):
    return few_rows(
        model_class,
        likelihood=models.DuelLikelihood(noise=0.2, jnd=0.1),
        covar_module=ScaleKernel(RQKernel()),
        input_transform=Warp(2, [0, 1]),
    )


def bowl(model_class, **options):
    datapoints = points(8, d=9)
    return model_class(datapoints, DUELS, input_transform=Normalize(9), **options)


def population():
    people = [models.EPPreferentialGP(points(8, seed=seed), DUELS) for seed in range(3)]
    return models.Population.fit(people)


def rated_model():
    return fit(EP(X, DUELS, confidence=torch.arange(len(DUELS)) % 3))


def population_of_own_settings():
    mean = LinearMean(2).requires_grad_(False)
    likelihood = models.DuelLikelihood(noise=0.2)
    return models.Population.fit([EP(X, DUELS, likelihood, mean_module=mean) for _ in range(2)])


Skew = models.SkewPreferentialGP
EP = models.EPPreferentialGP
Laplace = models.LaplacePreferentialGP
DuelTS = models.DuelTSPreferentialGP

for label, model_class, tolerance in [
    ("skew", Skew, MONTE_CARLO),
    ("ep", EP, EXACT),
    ("laplace", Laplace, EXACT),
]:
    builders = [few_rows, many_rows, batched, paper]
    if model_class is Laplace:  # It takes only duels.
        builders += [repeated_answers]
    else:
        builders += [mixed_order, mixed_order_with_rejections, many_rows_of_every_kind]
    for build in builders:
        name = f"model/{label}-{build.__name__.replace('_', '-')}"
        is_slow = model_class is Skew and build is many_rows
        add(name, partial(build, model_class), observe_model, SLOW_CHAIN if is_slow else tolerance)

add("model/skew-repeated-answers", partial(repeated_answers, Skew), observe_model, SLOW_CHAIN)
add("model/duel-ts", partial(few_rows, DuelTS), observe_model)
add("model/own-modules", partial(own_modules, EP), observe_model)
add("model/own-mean", lambda: few_rows(EP, mean_module=LinearMean(2)), observe_model)
add("model/probit", lambda: few_rows(EP, likelihood=PairwiseProbitLikelihood()), observe_model)
add("model/bowl", lambda: fit(bowl(EP)), observe_model)
add("model/no-answers", lambda: EP(None, None), observe_model)
add("model/newcomer", lambda: population().model(model_class=EP), observe_model)
add("model/person", lambda: fit(population().model(X, DUELS, model_class=EP)), observe_model)
add("model/confidence", rated_model, observe_model)
add(
    "population/own-settings",
    population_of_own_settings,
    lambda p: observe_moments(p.model(X, DUELS, model_class=EP)),
)
add("population", population, lambda p: observe_moments(p.model(X, DUELS, model_class=EP)))


def observe_snapshot(snapshot):
    """Nothing, as a snapshot's members are not public."""
    return {}


def used_snapshot(build):
    model = build()
    model.posterior(AT).mean.sum()
    return model.snapshot()


add("snapshot/fresh", lambda: Skew(X, DUELS).snapshot(), observe_snapshot)
for label, build in {
    "skew": partial(few_rows, Skew, num_draws=256),
    "ep": partial(mixed_order, EP),
    "laplace": partial(few_rows, Laplace),
    "ep-many-rows": partial(many_rows_of_every_kind, EP),
    "laplace-many-rows": partial(many_rows, Laplace),
}.items():
    add(f"snapshot/{label}", partial(used_snapshot, build), observe_snapshot)


def objective(build, method=None):
    model = build()
    return models.PreferentialMarginalLogLikelihood(model.likelihood, model, method)


def observe_objective(mll):
    return {"value": mll(), "method": mll.method}


def observe_likelihood(likelihood):
    return {"noise": likelihood.noise, "jnd": likelihood.jnd}


add("mll/default", partial(objective, partial(mixed_order, Skew)), observe_objective)
add("mll/laplace", partial(objective, partial(few_rows, EP), "laplace"), observe_objective)
add("likelihood/fixed", lambda: models.DuelLikelihood(0.2, 0.1), observe_likelihood)
add("likelihood/learnt", lambda: batched(EP).likelihood, observe_likelihood)
add("likelihood/person", lambda: population().model().likelihood, observe_likelihood)


# Posteriors, paths and hallucinations. They hold their draws, so they repeat exactly.


def skew(**options):
    return Skew(X, DUELS, input_transform=Normalize(2, bounds=BOUNDS), num_draws=256, **options)


def observe_posterior(posterior):
    return {
        "mean": posterior.mean,
        "variance": posterior.variance,
        "covariance": posterior.distribution.covariance_matrix,
        "quantile": posterior.quantile(torch.tensor([0.3], dtype=torch.float64)),
        "samples": SobolQMCNormalSampler(torch.Size([2]), seed=0)(posterior),
    }


def posterior_of(build, used=False, **options):
    posterior = build().posterior(AT, **options)
    if used:
        observe_posterior(posterior)
    return posterior


def hallucinated(**options):
    return skew(**options).condition_on_hallucination()


def with_values():
    gp = hallucinated()
    gp.set_train_data(X[:3], X[:3, 0], strict=False)
    return gp


def observe_gp(gp):
    observed = observe_moments(gp)
    grown = gp.condition_on_observations(AT[:1], AT[:1, :1])
    return observed | {"conditioned": grown.posterior(AT).mean}


def fantasy():
    gp = hallucinated()
    return gp.fantasize(X[:2], SobolQMCNormalSampler(torch.Size([2]), seed=0))


for label, build in {"skew": skew, "ep": partial(EP, X, DUELS), "gp": hallucinated}.items():
    add(f"posterior/{label}", partial(posterior_of, build), observe_posterior)
    add(f"posterior/{label}-used", partial(posterior_of, build, used=True), observe_posterior)
add("posterior/noisy", partial(posterior_of, skew, observation_noise=True), observe_posterior)
add(
    "posterior/duel-ts",
    partial(posterior_of, partial(DuelTS, X, DUELS)),
    lambda posterior: {"mean": posterior.mean},
)

add("gp/plain", hallucinated, observe_gp)
add("gp/own-kernel", lambda: hallucinated(covar_module=RQKernel()), observe_gp)
add("gp/rejections", partial(hallucinated, rejected=[0]), observe_gp)
add("gp/with-values", with_values, observe_gp)
add("gp/conditioned", lambda: hallucinated().condition_on_observations(X, X[:, :1]), observe_gp)
add("gp/fantasy", fantasy, observe_moments)
add("gp/batched", lambda: batched(Skew).condition_on_hallucination(), observe_moments)


def paths_of(build):
    return draw_matheron_paths(build(), torch.Size([2]))


def observe_paths(paths, d=2):
    return {"values": paths(points(4, d, seed=2))}


for label, build in {
    "skew": skew,
    "ep": partial(EP, X, DUELS),
    "hallucinated": hallucinated,
    "nystrom": lambda: EP(X, DUELS, covar_module=RQKernel()),
    "population": lambda: population().model(X, DUELS, model_class=EP),
}.items():
    add(f"paths/{label}", partial(paths_of, build), observe_paths)
add("paths/bowl", partial(paths_of, partial(bowl, EP)), partial(observe_paths, d=9))


# Acquisition functions


def observe_acquisition(acqf, q=1):
    at = AT.reshape(-1, q, 2).clone().requires_grad_()
    values = acqf(at)
    (gradient,) = torch.autograd.grad(values.sum(), at)
    return {"values": values, "gradient": gradient}


def ours(name, **options):
    return getattr(acquisition, name)(EP(X, DUELS), incumbent=X[0], **options)


def sampler():
    return SobolQMCNormalSampler(torch.Size([16]), seed=0)


for name, options in {
    "BivariateExpectedImprovement": {},
    "LogBivariateExpectedImprovement": {},
    "ExpectedUtilityOfBestOption": {"exploration": 1.5},
    "DuelUpperConfidenceBound": {"level": 0.8},
    "MaximallyUncertainChallenge": {},
    "LogMaximallyUncertainChallenge": {"noise": 0.3},
    "DuelMutualInformation": {"noise": 0.3},
    "ExpectedImprovementInformationGain": {"weight": 0.5},
    "PeakVarianceReduction": {"peaks": X[:4], "weights": X[:4, 0]},
}.items():
    add(f"acquisition/{name}", partial(ours, name, **options), observe_acquisition)

for label, build in {
    "duel-eubo": lambda: acquisition.ExpectedUtilityOfBestOption(hallucinated()),
    "duel-peak": lambda: acquisition.PeakVarianceReduction(skew(), X[:4]),
    "botorch-eubo": lambda: AnalyticExpectedUtilityOfBestOption(Laplace(X, DUELS)),
    "botorch-qeubo": lambda: qExpectedUtilityOfBestOption(EP(X, DUELS), sampler=sampler()),
    "botorch-qnei": lambda: stock.qLogNoisyExpectedImprovement(EP(X, DUELS), X, sampler()),
}.items():
    add(f"acquisition/{label}", build, partial(observe_acquisition, q=2))
for label, build in {
    "botorch-ucb": lambda: stock.UpperConfidenceBound(hallucinated(), beta=4.0),
    "botorch-mean": lambda: stock.PosteriorMean(DuelTS(X, DUELS)),
}.items():
    add(f"acquisition/{label}", build, observe_acquisition)


# Strategies


def observe_strategy(strategy):
    names = ("incumbent", "random_belief", "polish", "round_robin")
    observed = {name: getattr(strategy, name) for name in names if hasattr(strategy, name)}
    return observed | {"model_class": strategy.model_class.__name__}


def suggestion(strategy):
    model_class = Skew if issubclass(Skew, strategy.model_class) else strategy.model_class
    torch.manual_seed(0)
    model = model_class(X, DUELS)
    options = strategies.suggest_duel(model, BOUNDS, strategy, candidates=points(12, seed=9))
    return torch.stack(list(options))


def observe_own_strategy(strategy):
    return observe_strategy(strategy) | {"suggestion": suggestion(strategy)}


def composed():
    return strategies.Strategy(partial(stock.UpperConfidenceBound, beta=2.0), model_class=EP)


def with_interlude():
    eubo = acquisition.ExpectedUtilityOfBestOption
    return strategies.Strategy(eubo, None, model_class=EP, interlude=(composed(), 2))


def belief(name):
    return strategies.STRATEGIES[name].belief(skew())


for name, strategy in strategies.STRATEGIES.items():
    add(f"strategy/{name}", lambda strategy=strategy: strategy, observe_strategy)
add("own-strategy/composed", composed, observe_own_strategy)
add("own-strategy/interlude", with_interlude, observe_own_strategy)
add(
    "own-strategy/believer",
    partial(strategies.hallucination_believer, stock.UpperConfidenceBound, "best-mean", beta=2.0),
    observe_own_strategy,
)
for name in ("default", "tempered-eubo", "eubo", "duel-ts"):
    add(f"belief/{name}", partial(belief, name), observe_moments)


# Studies


def observe_fields(*names):
    return lambda thing: {name: getattr(thing, name) for name in names if hasattr(thing, name)}


def space():
    return {
        "sugar": study.Real(0, 50),
        "time": study.Real(1, 100, log=True),
        "cups": study.Integer(1, 9),
        "tea": study.Categorical(["green", "black", "white"]),
    }


def teas():
    """Eight options of `space()`."""
    return [
        {
            "sugar": 5.0 * i,
            "time": 90.0 / (i + 1),
            "cups": 1 + 2 * (i % 4),
            "tea": ["green", "black", "white"][i % 3],
        }
        for i in range(8)
    ]


def tea_study():
    limit = study.Constraint({"sugar": 1, "cups": 2}, high=55)
    tasting = study.Study(space(), seed=0, constraints=[limit], strategy="ep-ei")
    options = teas()
    tasting.add(options[:2], 1)
    tasting.add(options[1:4], ranking=[2, 0, 1])
    tasting.add(options[4:6], tie=True)
    tasting.add(options[5:], 0)
    return tasting


def catalogue_study():
    vectors = points(8, d=5).tolist()
    items = [{"title": f"song {i}", "year": 1990 + i, "sound": v} for i, v in enumerate(vectors)]
    songs = study.Study(candidates=items, labels=["title"], seed=0, strategy="ep-ei")
    for winner, loser in DUELS.tolist():
        songs.add([items[winner], items[loser]], 0)
    songs.add([items[0], items[5]], rejected=[0])
    return songs


def panel_study():
    panel = study.Study(space(), seed=0, strategy="ep-ei")
    options = teas()
    for shift, person in enumerate(["ann", "bo", "cy"], start=1):
        for first in range(4):
            panel.add([options[first], options[first + shift]], shift % 2, person=person)
    return panel


def eventful_study():
    tasting = tea_study()
    tasting.skip(tasting.ask())
    tasting.tell(tasting.ask(), 0)
    tasting.undo()
    tasting.update_space({"sugar": study.Real(0, 60)})
    return tasting


def rated_study():
    tasting = tea_study()
    for confidence, seconds in ((3, 1.5), (1, None), (None, 4.0)):
        tasting.tell(tasting.ask(), 0, confidence=confidence, seconds=seconds)
    return tasting


def study_with_its_query():
    tasting = tea_study()
    return tasting, tasting.ask()


def observe_study(opened):
    return {
        "table": opened.to_dataframe().to_csv(),
        "open": [query.options for query in opened.open_queries],
        "best": opened.best(),
    }


def encoded_teas():
    return study.Study(space(), seed=0).encode(teas())


def observe_panel_model(model):
    return observe_moments(model, encoded_teas())


def observe_space(parameters):
    return {"encoded": study.Study(parameters, seed=0).encode(teas())}


observe_parameter = observe_fields("low", "high", "log", "step", "values", "size")
observe_query = observe_fields("id", "options", "person")

for name in space():
    add(f"parameter/{name}", lambda name=name: space()[name], observe_parameter)
add("parameter/real-steps", lambda: study.Real(0, 1, step=0.25), observe_parameter)
add("parameter/integer-steps", lambda: study.Integer(1, 9, step=2), observe_parameter)
add("parameter/integer-log", lambda: study.Integer(1, 64, log=True), observe_parameter)
add("parameter/vector", lambda: catalogue_study().space["sound"], observe_parameter)
add("parameter/space", space, observe_space)
add(
    "parameter/constraint",
    lambda: study.Constraint({"sugar": 1, "cups": 2}, low=3, high=55),
    observe_fields("coefficients", "low", "high"),
)
add("report/query", lambda: study.Study(space(), seed=0).ask(3), observe_query)
add("report/query-of-a-person", lambda: panel_study().ask(person="bo"), observe_query)
add(
    "report/ranked-option",
    lambda: tea_study().ranking()[0],
    observe_fields("option", "utility", "sd", "probability_best"),
)
add(
    "report/panel",
    lambda: panel_study().panel(),
    observe_fields("best", "favourites", "disagreement", "disputed", "camps", "is_split"),
)
add("study/confidence", rated_study, observe_study)
add(
    "report/confidence",
    lambda: rated_study().confidence_report(),
    observe_fields("source", "duels", "log_evidence_gain"),
)
add("study/eventful", eventful_study, observe_study)
add("study/with-its-query", study_with_its_query, lambda pair: observe_query(pair[1]))
add("model/study", lambda: tea_study().model, observe_model)
add("model/study-catalogue", lambda: catalogue_study().model, observe_model)
add("model/study-person", lambda: panel_study().model_for("ann"), observe_model)
add("panel-model/mean", lambda: panel_study().model, observe_panel_model)
add("panel-model/newcomer", lambda: panel_study().model_for("di"), observe_panel_model)
add(
    "paths/study",
    partial(paths_of, lambda: tea_study().model),
    lambda paths: {"values": paths(encoded_teas())},
)


def optuna_trials(sampler, count=4):
    """The parameters of some trials, of which the sweeter always wins."""
    from optuna_dashboard.preferential import create_study

    trials = create_study(n_generate=2, sampler=sampler)
    standing = []
    for _ in range(count):
        trial = trials.ask()
        trial.suggest_float("sugar", 0, 50)
        trial.suggest_float("time", 1, 100, log=True)
        trial.suggest_float("milk", 0, 1, step=0.25)
        trial.suggest_int("cups", 1, 9, step=2)
        trial.suggest_int("leaves", 1, 64, log=True)
        trial.suggest_categorical("tea", ["green", "black", "white"])
        standing.append(trials.trials[trial.number])
        if len(standing) == 2:
            standing.sort(key=lambda trial: trial.params["sugar"])
            loser = standing.pop(0)
            trials.report_preference(standing, loser)
    return [trial.params for trial in trials.trials]


def optuna_sampler(used):
    from botorch_skewpref.integrations.optuna import SkewPreferentialSampler

    sampler = SkewPreferentialSampler(seed=0)
    if used:
        optuna_trials(sampler)
    return sampler


def observe_optuna_sampler(sampler):
    """The first two trials are random; the rest come from the model, and vary with rounding."""
    trials = optuna_trials(sampler)
    return {"random": trials[:2], "distinct": len(set(map(str, trials)))}


add("optuna/fresh", partial(optuna_sampler, used=False), observe_optuna_sampler)
add("optuna/used", partial(optuna_sampler, used=True), observe_optuna_sampler)


# Samplers, errors, problems and names


def chain_of(sampler):
    return sampler.sample([[1, 0.5], [0.5, 1]], [0, -1], [1, 0], 150, seed=0)


def observe_sampler(sampler):
    mean = torch.from_numpy(chain_of(sampler).draws.mean(0))
    return {"burn_in": sampler.burn_in, "thinning": sampler.thinning, "mean": mean}


def observe_chain(chain):
    sizes = torch.from_numpy(chain.effective_sample_size)
    return {"draws": torch.from_numpy(chain.draws), "sizes": sizes}


for sampler_class in (mcmc.ExactHMC, mcmc.Gibbs, mcmc.LinESS):
    build = partial(sampler_class, burn_in=20, thinning=2)
    add(f"mcmc/{sampler_class.__name__}", build, observe_sampler, MONTE_CARLO)
add("mcmc/chain", lambda: chain_of(mcmc.Gibbs()), observe_chain)


def raised_by(call):
    """The error or mixing warning of a call."""
    with warnings.catch_warnings():
        warnings.simplefilter("error", mcmc.MixingWarning)
        try:
            call()
        except (BotorchError, mcmc.MixingWarning) as error:
            return error
    raise AssertionError("Nothing was raised.")


def observe_error(error):
    bases = [cls.__name__ for cls in type(error).__mro__ if cls.__module__.startswith("botorch.")]
    public = (study.StudyError, study.TableError, mcmc.MixingWarning)
    bases += [cls.__name__ for cls in public if isinstance(error, cls)]
    return {"message": str(error), "bases": bases}


def suggest_within(**limits):
    return strategies.suggest_duel(EP(X, DUELS), BOUNDS, **limits)


def stuck_chain():
    covariance = [[1, 0.999999], [0.999999, 1]]
    return mcmc.Gibbs(burn_in=0).sample(covariance, [0, 0], [9, 9], 2000, seed=0)


IMPOSSIBLE = [(torch.tensor([0]), torch.tensor([1.0], dtype=torch.float64), 2.0)]
for label, call in {
    "study": lambda: study.Study(space(), seed=0).best(),
    "table": lambda: study.Study.from_table(pd.DataFrame({"sugar": [1, 2]})),
    "infeasible": partial(suggest_within, inequality_constraints=IMPOSSIBLE),
    "too-few-options": partial(suggest_within, candidates=X[:1]),
    "mixing": stuck_chain,
}.items():
    add(f"error/{label}", partial(raised_by, call), observe_error)


def observe_problem(problem):
    return {"values": problem(AT), "bounds": problem.bounds, "dim": problem.dim}


# The other named problems hold a lambda, and cannot be pickled.
for name in ("cross-in-tray", "langermann", "levy13"):
    add(f"problem/{name}", partial(benchmarks.get_problem, name), observe_problem)
add(
    "problem/own",
    lambda: benchmarks.Problem(partial(torch.sum, dim=-1), [[0, 0], [1, 2]], maximum=3.0),
    lambda problem: observe_problem(problem) | {"maximum": problem.maximum},
)


def public_callables():
    """Every public class and function, as a job sent to another process would name them."""
    packages = ["acquisition", "benchmarks", "cli", "mcmc", "models", "plotting", "strategies"]
    found = {}
    for package in [*packages, "study", "integrations.optuna"]:
        module = import_module(f"botorch_skewpref.{package}")
        found |= {(module.__name__, name): getattr(module, name) for name in module.__all__}
    return {path: thing for path, thing in found.items() if callable(thing)}


def observe_callables(found):
    return {
        f"{module}.{name}": thing is getattr(import_module(module), name)
        for (module, name), thing in found.items()
    }


add("names", public_callables, observe_callables)
