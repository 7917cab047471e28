// The table of kernels. Compiled once for each instruction set and sample type, with FL_SAMPLE
// the type and FL_TABLE the table's name.
#include "direct.hpp"
#include "direct_fast.hpp"
#include "direct_frames.hpp"
#include "direct_pairs.hpp"
#include "elementwise.hpp"
#include "lags.hpp"
#include "layout.h"
#include "outliers.hpp"
#include "overlap_add.hpp"
#include "overlap_save.hpp"
#include "partition_sums.hpp"
#include "polyphase.hpp"
#include "twiddles.hpp"

extern "C" const fl_kernels FL_TABLE = {
    sample_bytes,
    width,
    tile_vectors * width,
    longest_chain,
    leaf_points,
    has_fast_fir ? fewest_fast_taps : 0,
    has_fast_fir ? most_fast_taps : 0,
    has_fast_fir ? fewest_fast_outputs : 0,
    direct,
    direct_frames,
    fast_direct,
    fast_frames,
    fft_table_bytes,
    fft_plan,
    block_spectrum_bytes,
    block_spectrum,
    overlap_add,
    taps_spectrum,
    block_forward,
    block_inverse,
    window_forward,
    sum_partitions,
    window_inverse,
    drop_outliers,
    add_outliers,
    polyphase,
    FL_GATHER,
    FL_SCATTER,
    add,
    negate,
    blend,
    cross_fade,
    magnitude,
    lag_sums,
    reverse,
    peak,
    spin,
};
