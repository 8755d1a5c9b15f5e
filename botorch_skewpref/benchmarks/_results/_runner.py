"""Runs benchmark jobs through joblib, and keeps each result in a file of its own."""

from __future__ import annotations

import hashlib
import json
import os
import platform
import tempfile
import traceback
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from importlib import metadata
from pathlib import Path
from typing import Any

import joblib
import numpy as np
import torch
from threadpoolctl import threadpool_limits
from tqdm.auto import tqdm

from botorch_skewpref._utils import require

FORMAT = 1
Record = dict[str, Any]

_PACKAGES = ("botorch_skewpref", "botorch", "gpytorch", "torch", "numba", "scipy")


def run_jobs(
    job: Callable[..., Any],
    settings: Iterable[dict[str, Any]],
    folder: str | Path,
    jobs: int = 1,
    dask: str | None = None,
    progress: bool = False,
) -> list[Record]:
    """Call `job(**s)` for each `s` in `settings` that `folder` has no result for.

    Each call runs on one thread, seeded by `s["seed"]`, or by 0 without one. A call that raises is
    saved as failed, and is not repeated until its file is deleted.

    Args:
        job: A function whose result JSON can store, such as `regret_run`.
        settings: The keyword arguments of each call.
        folder: Where results are kept. It is created if need be.
        jobs: How many local processes to use.
        dask: The address of a Dask scheduler to use in place of local processes.
        progress: Whether to show a progress bar.

    Returns:
        One record for each distinct item of `settings`, old or new, in their order. A record is a
        dict of `job`, `settings`, `status` (`"ok"` or `"failed"`), `result` or `error` (the
        traceback), `warnings`, `versions`, `machine` and `format`.

    Raises:
        ValueError: If a stored result is unreadable or of another format, or the Dask cluster does
            not have two or more workers of one thread each.
        ImportError: If `dask` is given without the `dask` extra.

    Example:
        >>> def square(x):
        ...     return x * x
        >>> [record["result"] for record in run_jobs(square, [{"x": 2}, {"x": 3}], "results")]
        [4, 9]
    """
    Path(folder).expanduser().mkdir(parents=True, exist_ok=True)
    wanted = {_path(Path(folder).expanduser(), job.__name__, s): s for s in settings}
    bundled = _bundled(Path(folder).expanduser())
    missing = [s for path, s in wanted.items() if not path.exists() and path not in bundled]
    bar = tqdm(total=len(wanted), initial=len(wanted) - len(missing), disable=not progress)
    with bar, _backend(jobs, dask):
        parallel = joblib.Parallel(return_as="generator_unordered", batch_size=1)
        # Saved here, since a cluster's workers need not share our disk.
        for record in parallel(joblib.delayed(_run)(job, s) for s in missing):
            _save(_path(Path(folder).expanduser(), job.__name__, record["settings"]), record)
            bar.update()
    return [_load(path) if path.exists() else bundled[path] for path in wanted]


def load_results(folder: str | Path) -> list[Record]:
    """Read every result in a folder.

    Args:
        folder: Holds `.json` files of one record each, or `.jsonl` files of one record a line.

    Returns:
        The records, in the form that `run_jobs` returns. A missing folder has none.

    Raises:
        ValueError: If a file is not a benchmark result, or is of another format.

    Example:
        >>> records = run_jobs(dict, [{"seed": 0}], "results")
        >>> load_results("results") == records
        True
    """
    single = {path: _load(path) for path in sorted(Path(folder).expanduser().glob("*.json"))}
    return list((_bundled(Path(folder).expanduser()) | single).values())


@contextmanager
def _backend(jobs: int, dask: str | None) -> Iterator[None]:
    if dask is None:
        with joblib.parallel_config(n_jobs=jobs):
            yield
        return
    client = require("distributed", extra="dask").Client(dask)
    with client, joblib.parallel_config(backend="dask", n_jobs=-1):
        threads = client.nthreads().values()
        # Runs in one process would share torch's generator; joblib skips a lone thread.
        if len(threads) < 2 or max(threads) > 1:
            raise ValueError("The cluster needs two or more workers, of one thread each.")
        yield


@contextmanager
def isolated(seed: int) -> Iterator[None]:
    """Use one thread and seeded generators, and restore both afterwards."""
    threads = torch.get_num_threads()
    state = np.random.get_state()
    try:
        with threadpool_limits(1), torch.random.fork_rng(devices=[]):
            torch.set_num_threads(1)
            torch.manual_seed(seed)
            np.random.seed(seed)  # PairwiseGP draws from NumPy's global generator.
            yield
    finally:
        torch.set_num_threads(threads)
        np.random.set_state(state)


def _run(job: Callable[..., Any], settings: dict[str, Any]) -> Record:
    record: Record = {
        "format": FORMAT,
        "job": job.__name__,
        "settings": settings,
        "versions": {name: _version(name) for name in _PACKAGES},
        "machine": f"{platform.machine()}, {os.cpu_count()} cores",
    }
    with isolated(settings.get("seed", 0)), warnings.catch_warnings(record=True) as seen:
        warnings.simplefilter("always")
        try:
            record.update(status="ok", result=job(**settings))
        except Exception:
            record.update(status="failed", error=traceback.format_exc())
    record["warnings"] = sorted({w.category.__name__ for w in seen})
    return record


def _version(package: str) -> str | None:
    try:
        return metadata.version(package)
    except metadata.PackageNotFoundError:
        return None


def _path(folder: Path, job: str, settings: dict[str, Any]) -> Path:
    digest = hashlib.sha256(json.dumps(settings, sort_keys=True).encode()).hexdigest()
    return folder / f"{job}-{digest[:16]}.json"


def _save(path: Path, record: Record) -> None:
    # A rename is atomic, so an interrupted write never passes for a result.
    with tempfile.NamedTemporaryFile("w", dir=path.parent, delete=False) as file:
        json.dump(record, file)
    os.replace(file.name, path)


def _bundled(folder: Path) -> dict[Path, Record]:
    """The records in `.jsonl` files, keyed by the path that each would have as a `.json`."""
    records = [
        _parse(line, bundle)
        for bundle in sorted(folder.glob("*.jsonl"))
        for line in bundle.read_text(encoding="utf-8").splitlines()
    ]
    return {_path(folder, record["job"], record["settings"]): record for record in records}


def _load(path: Path) -> Record:
    return _parse(path.read_text(encoding="utf-8"), path)


def _parse(text: str, path: Path) -> Record:
    try:
        record = json.loads(text)
        version = record["format"]
    except (ValueError, KeyError, TypeError) as error:
        raise ValueError(
            f"{path} is not a benchmark result. Delete it to run that job again."
        ) from error
    if version != FORMAT:
        raise ValueError(f"{path} has format {version}: upgrade botorch_skewpref.")
    return record
