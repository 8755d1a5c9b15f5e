"""`skewpref bench`: lays out each benchmark's runs, and prints their summary."""

import typer

from botorch_skewpref.cli._bench._accuracy import (
    exactness,
    inference,
    kinds,
    newcomer,
    rank,
    regret,
    stopping,
)
from botorch_skewpref.cli._bench._real_data import predict, times
from botorch_skewpref.cli._bench._speed import (
    growth,
    items,
    scale,
    serve,
    soak,
    speed,
    startup,
    study,
    threads,
)

__all__ = ["bench"]

bench = typer.Typer(
    help="Measure regret, speed and accuracy beside other libraries.", no_args_is_help=True
)
# In the order of the help.
for _command in (
    regret,
    speed,
    scale,
    exactness,
    stopping,
    rank,
    items,
    startup,
    study,
    growth,
    threads,
    inference,
    predict,
    times,
    newcomer,
    kinds,
    serve,
    soak,
):
    bench.command()(_command)
