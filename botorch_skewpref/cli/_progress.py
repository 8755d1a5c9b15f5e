"""The progress bar of a command that takes long."""

from __future__ import annotations

import threading
from collections.abc import Iterator
from contextlib import contextmanager

_DELAY_SECONDS = 2.0


@contextmanager
def progress_bar(description: str) -> Iterator[None]:
    """Show the steps of fitting and the time on standard error, once two seconds have passed."""
    from tqdm.auto import tqdm

    from botorch_skewpref._utils import listening_for_progress

    bar = tqdm(desc=description, unit=" steps", delay=_DELAY_SECONDS, leave=False, miniters=0)
    done = threading.Event()

    def tick() -> None:  # One step can take long, so a thread keeps the time up to date.
        while not done.wait(0.25):
            bar.update(0)

    clock = threading.Thread(target=tick, daemon=True)
    clock.start()
    try:
        with listening_for_progress(bar.update):
            yield
    finally:
        done.set()
        clock.join()
        bar.close()
