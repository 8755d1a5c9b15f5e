"""Remembers where an approximation ended, so that the next run starts there."""

from __future__ import annotations

from dataclasses import dataclass, field

from botorch_skewpref.inference._base import Solution, Solver
from botorch_skewpref.inference._sites import Sites
from botorch_skewpref.inference._solvers import Index

APPROXIMATIONS = ("ep", "laplace")


@dataclass
class WarmStart:
    """The last sites of one approximation, for each model of a batch.

    Attributes:
        method: One of `APPROXIMATIONS`.
        sites: By the model's position in the batch.
    """

    method: str
    sites: dict[Index, Sites] = field(default_factory=dict)

    def run(self, solver: Solver, tolerance: float, index: Index = ()) -> Solution:
        """Approximate the posterior of `v` in batch `index`, and remember the result."""
        approximate = solver.laplace if self.method == "laplace" else solver.ep
        solution = approximate(self.sites.get(index), tolerance)
        if solution.converged:
            self.sites[index] = solution.sites
        return solution

    def fork(self) -> WarmStart:
        """A copy, whose runs leave this one alone."""
        return WarmStart(self.method, dict(self.sites))


def cold_starts() -> dict[str, WarmStart]:
    """For each approximation, a `WarmStart` that has not run yet."""
    return {method: WarmStart(method) for method in APPROXIMATIONS}
