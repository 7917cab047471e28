"""The terms of the cost model: what a call is charged for, at so many nanoseconds each.

A set of costs need not have them all. Beside each term that it may lack stands a multiple of an
earlier one, a rough guess that serves until `tools/fit_built_in_costs.py` has fitted the term.
"""

from collections.abc import Mapping

SIZE_CLASSES = 27  # transforms of 2^0 to 2^26 points

TERMS: dict[str, tuple[float, str] | None] = {
    # A convolver.
    "call": None,
    "track": None,  # a call, for each real or complex sequence in it
    "direct_output": None,  # an output of the direct form
    "far_output": None,  # more for one that does not fit the cache, with little to hide behind
    "direct_tap": None,  # a multiply-add of the direct form
    "small_tile_tap": None,  # a tap, for each tile that is smaller than the full one
    "block": None,  # a transform there and back, whatever its size
    "block_sample": None,  # a sample read and written by overlap-add
    "copied_sample": None,  # a sample copied into the ring or through a buffer
    "level": None,  # a call, for each level of partitions
    "step_point": None,  # a point, where the transforms run apart rather than fused
    "far_point": None,  # more for one whose work area and factors have left the cache
    "spread_level": None,  # more for a call, where a level's step is spread over calls
    "spread_point": None,  # more for a point of such a step, whose slices leave the cache
    "path_point": None,  # a point, for each path that is summed
    "near_product": None,  # a point of a partition whose spectra are in the cache
    "far_product": None,  # a point of one whose spectra are not
    # A point transformed there and back.
    **{f"transform_{1 << power}": None for power in range(SIZE_CLASSES)},
    "fast_tap": (0.85, "direct_tap"),  # a tap of the fast FIR, which only "auto" runs
    # Whole arrays.
    "whole_call": (2.5, "call"),  # checking the arguments, and making the result
    "task_setup": (2, "call"),  # making the objects of a call that has tasks
    "loaded_tap": (1, "copied_sample"),  # a tap that is converted and checked
    "convolver": (6, "call"),  # building one
    "row_start": (1, "track"),  # starting a convolver afresh on a track, and draining it
    "block_row_start": (1, "track"),  # more for that by transforms
    "short_row": (0.1, "track"),  # a row that is filtered with no convolver
    "frame_output": (1, "direct_output"),  # the direct form across wide frames
    "frame_tap": (1.1, "direct_tap"),
    # A sample loaded or stored...
    "moved_sample": (0.3, "copied_sample"),  # ...along a row
    "converted_sample": (0.8, "copied_sample"),  # ...along a row of another type
    "transposed_sample": (1, "copied_sample"),  # ...from channels that lie side by side
    "scattered_sample": (4, "copied_sample"),  # ...on its own
    # Images and volumes.
    "stencil_tap": (1.1, "direct_tap"),  # a multiply-add
    "stencil_output": (1, "direct_output"),
    "stencil_row": (0.1, "track"),  # reaching a row that does not follow the one before
    "row_end_tap": (8, "small_tile_tap"),  # a tap, for a row that the direct form ends raggedly
    "image_call": (25, "call"),  # routing a job, and preparing its weights and its walk
    "image_block": (1, "call"),  # a block of a tile, or a layer that is transformed
    "work_byte": (0.3, "copied_sample"),  # a byte of a work area, which is fresh on every call
    "layer_product": (4.5, "direct_tap"),  # a point of a layer's spectrum times the kernel's
    "far_layer_point": (1.5, "far_point"),  # more for one whose ring has left the cache
    # Correlation.
    "dot_tap": (2, "direct_tap"),  # a multiply-add of a dot product
    "spectrum_product": (2, "near_product"),  # a point of one spectrum times another, summed
    # Checking arguments in Python, which is the same for every method. Only the fit charges these,
    # so that the terms that do decide something need not account for that time.
    "image_arguments": (100, "call"),
    "correlation_arguments": (100, "call"),
    # The originals that the drop-in must beat.
    "numpy_call": (7, "call"),
    "numpy_output": (0.09, "call"),  # starting a dot product
    "numpy_tap": (3.5, "direct_tap"),  # a real multiply-add in one
    "numpy_unrolled_tap": (0.002, "call"),  # one of a real filter under 12 taps, with no dot
    "upfirdn_call": (85, "call"),
    "upfirdn_output": (0.055, "call"),
    "upfirdn_tap": (0.0048, "call"),
    "firwin_call": (900, "call"),  # a design, which we cache
    "ndimage_product": (0.003, "call"),
    "convolve2d_product": (0.0125, "call"),
    "signal_direct_product": (0.035, "call"),  # of `scipy.signal.convolve` over several axes
    "signal_fft_call": (600, "call"),
    "signal_fft_sample": (0.15, "call"),  # of a full result in float64
    # The drop-in's own overheads are never timed, but keep these ratios, which were measured on
    # Skylake. bench/test_compat*.py time both sides of the sizes at which they balance.
    "drop_in_call": (2.9, "numpy_call"),  # from the gate to the engine, and back
    "drop_in_resampling": (0.67, "upfirdn_call"),
    "drop_in_phase": (0.0088, "upfirdn_call"),  # laying out the taps of a phase
    "drop_in_extending": (1.9, "upfirdn_call"),  # padding a signal with NumPy
    "ndimage_rule": (12, "numpy_call"),  # all that we spend on the smallest call of scipy.ndimage
    "signal_kernel": (29, "numpy_call"),  # the same for each kernel of scipy.signal
}
COST_TERMS = tuple(TERMS)


def completed_costs(costs: Mapping[str, float]) -> dict[str, float]:
    """A cost for every term."""
    whole: dict[str, float] = {}
    for term, guess in TERMS.items():
        if guess is None or term in costs:
            whole[term] = float(costs[term])
        else:
            whole[term] = guess[0] * whole[guess[1]]
    return whole
