// The table of the resampler's kernels. Compiled for each instruction set and sample type, as
// kernels.cpp is.
#include "interpolate.hpp"
#include "resampling_bands.hpp"
#include "resampling_phases.hpp"

extern "C" const fl_resampling_kernels FL_TABLE = {interpolate, bands, phase_block};
