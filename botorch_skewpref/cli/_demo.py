"""`skewpref demo`."""

from __future__ import annotations

import tempfile
from pathlib import Path
from typing import Annotated, Any

import typer

from botorch_skewpref.cli._serve import prepare_process
from botorch_skewpref.cli._shared import Plot, Seed, StrategyName, save_figure, save_study_plot


def demo(
    function: Annotated[str, typer.Option(help="The test function, such as hartmann6.")] = "branin",
    duels: Annotated[
        int | None, typer.Option(min=1, help="How many questions to ask: 40, or 20 with --web.")
    ] = None,
    noisy: Annotated[bool, typer.Option("--noisy", help="Simulate a person who errs.")] = False,
    interactive: Annotated[
        bool, typer.Option("--interactive", help="Tune a colour yourself, in the terminal.")
    ] = False,
    web: Annotated[
        bool, typer.Option("--web", help="Tune a picture yourself, in a browser (web extra).")
    ] = False,
    strategy: StrategyName = "default",
    seed: Seed = 0,
    plot: Plot = None,
) -> None:
    """Optimise a built-in function by asking a simulated person."""
    if interactive and web:
        raise typer.BadParameter("Give --interactive or --web, not both.")
    if web:
        _tune_a_picture(duels or 20, strategy, seed, plot)
    elif interactive:
        _pick_a_colour(duels or 40, strategy, seed, plot)
    else:
        _simulate(function, duels or 40, noisy, strategy, seed, plot)


def _simulate(
    function: str, duels: int, noisy: bool, strategy: str, seed: int, plot: Path | None
) -> None:
    from tqdm.auto import trange

    from botorch_skewpref.benchmarks import get_problem
    from botorch_skewpref.benchmarks._simulation import SimulatedPerson
    from botorch_skewpref.plotting import plot_utility_map
    from botorch_skewpref.study import Real, Study
    from botorch_skewpref.study._search_space import describe

    problem = get_problem(function, seed)
    person = SimulatedPerson(problem, noisy, seed)
    low, high = problem.bounds
    space = {f"x{j + 1}": Real(*ends) for j, ends in enumerate(problem.bounds.T.tolist())}
    study = Study(space, seed=seed, strategy=strategy)
    for _ in trange(duels, desc="duels"):
        query = study.ask()
        seen = person.perceive((study.encode(query.options) - low) / (high - low))
        study.tell(query, winner=int(seen.argmax()))
    found = (study.encode([study.best()]) - low) / (high - low)
    typer.echo(f"Best option after {duels} simulated answers: {describe(study.best())}")
    typer.echo(f"Its utility: {problem(found).item():.4g} (the maximum is {problem.maximum:.4g})")
    typer.echo(f"Regret: {problem.regret(found).item():.2%} of the gap from median to maximum")
    recommended = study.recommend()
    regret = problem.regret((study.encode([recommended]) - low) / (high - low)).item()
    typer.echo(f"Recommended, shown or not: {describe(recommended)} (regret {regret:.2%})")
    if plot is not None:
        is_2d = problem.dim == 2
        ax = plot_utility_map(study.model, problem.bounds) if is_2d else study.plot()[0]
        save_figure(ax.figure, plot)


def _tune_a_picture(duels: int, strategy: str, seed: int, plot: Path | None) -> None:
    from botorch_skewpref import web
    from botorch_skewpref.study import Study
    from botorch_skewpref.web._landscape import SPACE, draw

    def announce(links: dict[str, str]) -> None:
        typer.echo("Open this link, and pick the picture that you like better:")
        typer.echo(f"  {links['participant_url']}")
        typer.echo(f"This one shows what has been learnt:\n  {links['organiser_url']}")
        typer.echo("Ctrl-C ends the demo. Its answers are not kept.")

    prepare_process()
    with tempfile.TemporaryDirectory() as folder:
        study = Study(SPACE, Path(folder) / "landscape.db", seed, strategy=strategy)
        web.serve(study, draw, port=0, on_start=announce, questions=duels)
        if plot is not None and len(study):
            save_study_plot(study, None, plot)


def _pick_a_colour(duels: int, strategy: str, seed: int, plot: Path | None) -> None:
    from botorch_skewpref.study import Integer, Study

    space = {channel: Integer(0, 255) for channel in ("red", "green", "blue")}
    study = Study(space, seed=seed, strategy=strategy)
    typer.echo("Think of a colour, and pick the one that is closer to it.")
    num_undoable = 0
    while len(study) < duels:
        query = (study.open_queries or [study.ask()])[0]
        typer.echo(f"\n{'1':^16}  {'2':^16}")
        for _ in range(3):
            typer.echo("  ".join(map(_swatch, query.options)), color=True)
        typer.echo("  ".join(f"{_code(option):^16}" for option in query.options))
        try:
            key = typer.prompt("1, 2, (t)ie, (s)kip, (u)ndo or (q)uit").strip().lower()
        except typer.Abort:
            break
        if key in ("1", "2", "t"):
            study.tell(query, None if key == "t" else int(key) - 1, tie=key == "t")
        elif key == "s":
            study.skip(query)
        elif key == "u" and num_undoable:
            study.undo()
            num_undoable -= 1
        elif key == "q":
            break
        num_undoable += key in ("1", "2", "t", "s")
    if len(study):
        best = study.best()
        typer.echo(f"\nBest after {len(study)} answers: {_code(best)} {_swatch(best)}", color=True)
        recommended = study.recommend()
        typer.echo(
            f"Recommended, shown or not: {_code(recommended)} {_swatch(recommended)}", color=True
        )
        if plot is not None:
            save_figure(study.plot()[0].figure, plot)


def _swatch(colour: dict[str, Any]) -> str:
    return typer.style(" " * 16, bg=(colour["red"], colour["green"], colour["blue"]))


def _code(colour: dict[str, Any]) -> str:
    return "#{red:02x}{green:02x}{blue:02x}".format(**colour)
