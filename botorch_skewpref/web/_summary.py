"""Until it moves into study."""
from typing import Any


def summary(study: Any, person: Any) -> dict[str, Any]:
    from botorch_skewpref.cli._output import collect_results

    return collect_results(study, person)
