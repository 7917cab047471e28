// The table of the resampler's kernels. Compiled for each instruction set and sample type, as
// kernels.cpp is.
#include "interpolate.hpp"

extern "C" const fl_resampling_kernels FL_TABLE = {interpolate};
