"""Keeps threads from undoing each other's changes to process-wide state.

`warnings.catch_warnings`, `threadpool_limits`, BoTorch's `manual_seed` and GPyTorch's settings
each save a global value, change it, and put it back. If two threads overlap, the second saves the
first's change, and restores it for good. So our own code avoids them where it can, and holds this
lock around any code that may use them.

Take no other lock while holding it: a study takes its own first.
"""

import threading

GLOBAL_STATE_LOCK = threading.RLock()
