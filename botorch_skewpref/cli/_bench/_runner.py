"""Runs the jobs of a `skewpref bench` command as its flags say, and shows their results."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from typing import Annotated, Any

import typer

from botorch_skewpref.cli._shared import save_figure

Out = Annotated[Path, typer.Option(help="The folder of results. Runs found there are reused.")]
Jobs = Annotated[int, typer.Option(min=1, help="How many processes to use.")]
Dask = Annotated[str | None, typer.Option(metavar="ADDRESS", help="A Dask scheduler to use.")]
Quick = Annotated[bool, typer.Option("--quick", help="A small preset, under two minutes.")]
Seeds = Annotated[int | None, typer.Option(min=1, help="How many seeds to run.")]
Names = Annotated[list[str] | None, typer.Option(help="May be repeated.")]
Counts = Annotated[list[int] | None, typer.Option(min=1, help="May be repeated.")]
OUT = Path("skewpref-results")


@dataclass
class BenchRunner:
    """Runs jobs, keeps their results in `out`, and prints them."""

    out: Path
    jobs: int = 1
    dask: str | None = None

    def __post_init__(self) -> None:
        self.out = self.out.expanduser()

    def run(self, job: Callable[..., Any], **axes: Any) -> list[dict[str, Any]]:
        """Run every combination of `axes`, the first changing slowest."""
        grid = [dict(zip(axes, values, strict=True)) for values in product(*axes.values())]
        return self.run_grid(job, grid)

    def run_grid(self, job: Callable[..., Any], grid: list[dict[str, Any]]) -> list[dict[str, Any]]:
        """Run `job` on each of the settings in `grid`."""
        from botorch_skewpref.benchmarks import run_jobs

        records = run_jobs(job, grid, self.out, self.jobs, self.dask, progress=True)
        for record in records:
            if record["status"] != "ok":
                cause = record["error"].strip().splitlines()[-1]
                typer.echo(f"failed: {record['settings']}: {cause}", err=True)
        return records

    def show(self, table: Any) -> None:
        """Print a DataFrame as Markdown, unless it is empty."""
        from botorch_skewpref.benchmarks._results import markdown

        if not table.empty:
            typer.echo(f"\n{markdown(table)}\n")

    def draw(self, name: str, plot: Callable[..., Any], records: list[dict[str, Any]]) -> None:
        """Save `plot(records)` in `out`, unless every job failed."""
        if any(record["status"] == "ok" for record in records):
            save_figure(plot(records), self.out / f"{name}.png")
            typer.echo(f"Saved {self.out / name}.png")
