"""What every layer needs: argument checks, limits, randomness, compilation and copies."""

from botorch_skewpref._utils._autograd import (
    in_function_transform,
    plain_tensors,
    recording_gradients,
    refuse_gradient,
)
from botorch_skewpref._utils._checks import (
    as_lists,
    as_real_tensor,
    check_count,
    checked_points,
    refuse_rows,
)
from botorch_skewpref._utils._copies import frozen_copy, frozen_transform, quick_copy
from botorch_skewpref._utils._extras import require
from botorch_skewpref._utils._fingerprint import fingerprint
from botorch_skewpref._utils._global_state import GLOBAL_STATE_LOCK
from botorch_skewpref._utils._jit import Array, Indices, inlined, jit, jit_reordered
from botorch_skewpref._utils._limits import (
    MAX_DISTINCT_OPTIONS,
    MAX_FILE_BYTES,
    MAX_INPUTS,
    MAX_OPTIONS,
    MAX_PEOPLE,
    MAX_ROWS,
    MAX_VECTOR_SIZE,
    check_answers,
    check_inputs,
    check_items,
    check_limit,
    check_options,
    check_people,
    check_size,
)
from botorch_skewpref._utils._progress import listening_for_progress, report_progress
from botorch_skewpref._utils._randomness import (
    draw_seed,
    mixed_seed,
    own_generator,
    seeded,
    without_draws,
)
from botorch_skewpref._utils._rows import distinct_rows, index_rows
from botorch_skewpref._utils._threads import one_thread, threaded_by, threads_for

__all__ = [
    "GLOBAL_STATE_LOCK",
    "MAX_DISTINCT_OPTIONS",
    "MAX_FILE_BYTES",
    "MAX_INPUTS",
    "MAX_OPTIONS",
    "MAX_PEOPLE",
    "MAX_ROWS",
    "MAX_VECTOR_SIZE",
    "Array",
    "Indices",
    "as_lists",
    "as_real_tensor",
    "check_answers",
    "check_count",
    "check_inputs",
    "check_items",
    "check_limit",
    "check_options",
    "check_people",
    "check_size",
    "checked_points",
    "distinct_rows",
    "draw_seed",
    "fingerprint",
    "frozen_copy",
    "frozen_transform",
    "in_function_transform",
    "index_rows",
    "inlined",
    "jit",
    "jit_reordered",
    "listening_for_progress",
    "mixed_seed",
    "one_thread",
    "own_generator",
    "plain_tensors",
    "quick_copy",
    "recording_gradients",
    "refuse_gradient",
    "refuse_rows",
    "report_progress",
    "require",
    "seeded",
    "threaded_by",
    "threads_for",
    "without_draws",
]
