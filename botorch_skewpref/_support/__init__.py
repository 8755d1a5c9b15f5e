"""What every layer needs: argument checks, limits, randomness, compilation and copies."""

from botorch_skewpref._support._autograd import (
    in_function_transform,
    plain_tensors,
    refuse_gradient,
)
from botorch_skewpref._support._checks import (
    as_lists,
    as_real_tensor,
    check_count,
    checked_points,
    refuse_rows,
)
from botorch_skewpref._support._copies import frozen_copy, frozen_transform, quick_copy
from botorch_skewpref._support._extras import require
from botorch_skewpref._support._fingerprint import fingerprint
from botorch_skewpref._support._jit import Array, Indices, jit, jit_reordered
from botorch_skewpref._support._limits import (
    MAX_FILE_BYTES,
    check_answers,
    check_inputs,
    check_limit,
    check_options,
    check_rows,
)
from botorch_skewpref._support._randomness import draw_seed, mixed_seed, own_generator, seeded

__all__ = [
    "MAX_FILE_BYTES",
    "Array",
    "Indices",
    "as_lists",
    "as_real_tensor",
    "check_answers",
    "check_count",
    "check_inputs",
    "check_limit",
    "check_options",
    "check_rows",
    "checked_points",
    "draw_seed",
    "fingerprint",
    "frozen_copy",
    "frozen_transform",
    "in_function_transform",
    "jit",
    "jit_reordered",
    "mixed_seed",
    "own_generator",
    "plain_tensors",
    "quick_copy",
    "refuse_gradient",
    "refuse_rows",
    "require",
    "seeded",
]
