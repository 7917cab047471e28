// The table of kernels. Compiled once for each instruction set and sample type, with FL_SAMPLE
// the type and FL_TABLE the table's name.
#include "direct.hpp"
#include "direct_frames.hpp"
#include "elementwise.hpp"
#include "layout.hpp"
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
    direct,
    direct_frames,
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
    gather,
    scatter,
    add,
    negate,
    blend,
    cross_fade,
    magnitude,
    spin,
};
