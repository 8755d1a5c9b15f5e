"""Runs a measurement in a process of its own, where memory and start-up can be seen."""

from __future__ import annotations

import json
import subprocess
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

_SCRIPT = """
import importlib, json, os, sys, time
module, name, arguments, cache = json.loads(sys.argv[1])
os.environ.update({"NUMBA_CACHE_DIR": cache} if cache else {})
start = time.perf_counter()
from botorch_skewpref import SkewPreferentialGP, suggest_duel
imported = time.perf_counter() - start
result = getattr(importlib.import_module(module), name)(*arguments)
print(json.dumps({"import": imported, "result": result}))
"""


def in_new_process(
    function: Callable[..., Any], *arguments: Any, cache: str | None = None
) -> dict[str, Any]:
    """Call `function` in a new process. With a compiler `cache`, also time the import."""
    command = [
        sys.executable,
        "-c",
        _SCRIPT,
        json.dumps([function.__module__, function.__name__, arguments, cache]),
    ]
    done = subprocess.run(command, capture_output=True, text=True)
    if done.returncode:
        raise RuntimeError(f"The timing process failed:\n{done.stderr}")
    output = json.loads(done.stdout.splitlines()[-1])
    return output if cache else output["result"]


def memory_mb(field: str) -> float | None:
    """This process's `"VmHWM"` (peak) or `"VmRSS"` (present) memory, where Linux tells."""
    status = Path("/proc/self/status")
    lines = status.read_text().splitlines() if status.exists() else []
    return next((int(line.split()[1]) / 1024 for line in lines if line.startswith(field)), None)
