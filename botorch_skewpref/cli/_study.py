"""The commands that run a study kept in a file: create, ask, tell, undo and show.

Options are named by letters, because an index could be counted from 0 or from 1.
"""

from __future__ import annotations

import json
import re
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from botorch_skewpref.cli._output import print_json, print_options, print_results
from botorch_skewpref.cli._progress import progress_bar
from botorch_skewpref.cli._shared import Json, Person, Plot, save_study_plot
from botorch_skewpref.cli._table_flags import (
    AsCategory,
    Bound,
    CodeMeaning,
    ColumnRole,
    DecimalMark,
    Encoding,
    Ignore,
    parse_pair,
    read_file,
)
from botorch_skewpref.cli._toml import read_settings

if TYPE_CHECKING:
    from botorch_skewpref.study import Query, Study

StudyFile = Annotated[Path, typer.Argument(metavar="STUDY", help="The study's file.")]
_LETTERS = [*"ABCDEFGHIJKLMNOPQRSTUVWXYZ", *("A" + letter for letter in "ABCDEF")]


def create(
    file: StudyFile,
    source: Annotated[
        Path, typer.Argument(help="A TOML file of the search space, or a table of answers.")
    ],
    strategy: Annotated[
        str | None,
        typer.Option(help="The strategy that chooses the questions, such as rank or eubo."),
    ] = None,
    seed: Annotated[int | None, typer.Option(min=0, help="The random seed.")] = None,
    bound: Bound = None,
    column: ColumnRole = None,
    value: CodeMeaning = None,
    ignore: Ignore = None,
    categorical: AsCategory = None,
    encoding: Encoding = None,
    decimal: DecimalMark = None,
    as_json: Json = False,
) -> None:
    """Start a study in a new file."""
    from botorch_skewpref.study import Study, StudyError
    from botorch_skewpref.study._search_space import describe_parameters
    from botorch_skewpref.study._tables import summarise

    if file.expanduser().exists():
        raise StudyError(f"{file} already exists. Go on with `skewpref ask`, or choose another.")
    table_flags = (bound, column, ignore, categorical, encoding, decimal, value)
    summary = []
    with progress_bar("Reading"):
        if source.suffix.lower() != ".toml":
            table = read_file(source, *table_flags)
            study = Study.from_table(table, file, seed, strategy=strategy)
            summary = summarise(table)
        elif any(table_flags):
            raise typer.BadParameter("The options for reading a table do not apply to a TOML file.")
        else:
            settings = read_settings(source)
            if strategy is not None:
                settings["strategy"] = strategy
            if seed is not None:
                settings["seed"] = seed
            study = Study(path=file, **settings)
    if as_json:
        print_json(
            {
                "file": str(file),
                "answers": len(study),
                "parameters": describe_parameters(study.space),
            }
        )
    else:
        next_steps = f"skewpref ask {file}, or skewpref serve {file}"
        typer.echo("\n".join([*summary, f"Created {file}. Next: {next_steps}"]))


def ask(
    file: StudyFile,
    options: Annotated[int, typer.Option(min=2, help="How many options to show.")] = 2,
    person: Annotated[str | None, typer.Option(help="Who will answer.")] = None,
    against: Annotated[
        str | None,
        typer.Option(help="The first option: 7B for option B of query 7, or a JSON object."),
    ] = None,
    fixed: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME=VALUE", help="Hold a parameter at this value. May be repeated."),
    ] = None,
    new: Annotated[bool, typer.Option("--new", help="Do not repeat a query that is open.")] = False,
    as_json: Json = False,
) -> None:
    """Print the question that awaits an answer, or the next one."""
    study = _load(file)
    values = {
        name: _parse_value(study.space.get(name), text)
        for name, text in map(parse_pair, fixed or [])
    }
    if not (new or against or values) and (waiting := study._waiting_query(options, person)):
        return _print_query(waiting, as_json)
    first = None if against is None else _parse_option(study, against)
    with progress_bar("Choosing"):
        query = study.ask(options, person=person, against=first, fixed=values)
    _print_query(query, as_json)


def tell(
    file: StudyFile,
    query: Annotated[int, typer.Argument(help="The query's number.")],
    answer: Annotated[
        list[str] | None,
        typer.Argument(
            help="The winner's letter, several letters from the best down, tie, or skip."
        ),
    ] = None,
    reject: Annotated[
        list[str] | None,
        typer.Option(metavar="LETTER", help="An option that failed. May be repeated."),
    ] = None,
    confidence: Annotated[
        float | None, typer.Option(help="How sure the answer is. Higher is surer.")
    ] = None,
    seconds: Annotated[float | None, typer.Option(help="The response time.")] = None,
    as_json: Json = False,
) -> None:
    """Record the answer to a query."""
    study = _load(file)
    words = [text.upper() for text in answer or []]
    asked = next((q for q in study.open_queries if q.id == query), None)
    count = len(_LETTERS) if asked is None else len(asked.options)
    rejected = [_option_index(letter, count) for letter in reject or []]
    record = partial(study.tell, query, rejected=rejected, confidence=confidence, seconds=seconds)
    if words == ["SKIP"] and not rejected:
        study.skip(query)
    elif words == ["TIE"]:
        record(tie=True)
    elif words or len(rejected) >= count - 1:
        ranking = [_option_index(letter, count) for letter in words]
        record(ranking=ranking or None)
    else:
        raise typer.BadParameter("Give the letter of the best option, tie, or skip.")
    if as_json:
        print_json({"query": query, "answers": len(study)})
    else:
        typer.echo(f"Recorded. Answers so far: {len(study)}")


def undo(
    file: StudyFile,
    person: Annotated[str | None, typer.Option(help="Whose answer; by default, anyone's.")] = None,
    as_json: Json = False,
) -> None:
    """Take back the latest answer, and print its query, which is open again."""
    _print_query(_load(file).undo(person=person), as_json)


def show_result(
    file: StudyFile, person: Person = None, plot: Plot = None, as_json: Json = False
) -> None:
    """Print the best option so far, the recommendation, and what more questions could gain."""
    from botorch_skewpref.study._summary import summary

    study = _load(file)
    with progress_bar("Fitting"):
        results = summary(study, person)
    if as_json:
        print_json(results)
    else:
        print_results(results)
        if results["expected_gain"] is not None:
            typer.echo(
                f"\nThe true optimum is expected to be {results['expected_gain']:.2g} above the "
                "best so far."
            )
    if plot is not None:
        save_study_plot(study, person, plot)


def _load(file: Path) -> Study:
    from botorch_skewpref.study import Study

    return Study.load(file)


def _print_query(query: Query, as_json: bool) -> None:
    lettered = dict(zip(_LETTERS, query.options, strict=False))
    if as_json:
        print_json({"query": query.id, "person": query.person, "options": lettered})
    else:
        typer.echo(f"Query {query.id}" + (f", for {query.person}" if query.person else ""))
        print_options(lettered)


def _option_index(letter: str, count: int) -> int:
    if letter.upper() not in _LETTERS[:count]:
        raise typer.BadParameter(f"{letter!r} is not a letter from A to {_LETTERS[count - 1]}.")
    return _LETTERS.index(letter.upper())


def _parse_value(parameter: Any, text: str) -> Any:
    """The parameter's category with this text, or else a number."""
    categories = {str(value): value for value in getattr(parameter, "values", ())}
    with suppress(ValueError):
        return categories[text] if text in categories else float(text)
    return text


def _parse_option(study: Study, text: str) -> Any:
    """An earlier query's option, as in 7B, or else a JSON object."""
    if match := re.fullmatch(r"(?P<query>\d+)(?P<letter>[A-Za-z]+)", text):
        options = study.query(int(match["query"])).options
        return options[_option_index(match["letter"], len(options))]
    try:
        return json.loads(text)
    except ValueError:
        raise typer.BadParameter(f"{text!r} is neither an option such as 7B nor JSON.") from None
