# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True
# cython: binding=False, auto_pickle=False, freethreading_compatible=True
"""The stateful kernels, as one module so that the per-block path has no calls between modules.

Samples are handled as bytes here. All that knows their type is behind a table of `csrc` kernels.
Each included file uses only those before it.
"""

include "prelude.pxi"
include "dispatch.pxi"
include "arrays.pxi"
include "taps.pxi"
include "costs.pxi"
include "planner.pxi"
include "transforms.pxi"
include "engine.pxi"
include "ring.pxi"
include "direct.pxi"
include "overlap_add.pxi"
include "partitioned.pxi"
include "tracks.pxi"
include "tasks.pxi"
include "pump.pxi"
include "convolution.pxi"
include "stream.pxi"
include "polyphase.pxi"
include "resampling.pxi"
