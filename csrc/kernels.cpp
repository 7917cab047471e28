// The table of kernels. Compiled once for each instruction set and sample type, with FL_SAMPLE
// the type and FL_TABLE the table's name.
#include "direct.hpp"
#include "direct_frames.hpp"
#include "elementwise.hpp"
#include "layout.hpp"
#include "outliers.hpp"
#include "overlap_add.hpp"
#include "partition.hpp"
#include "polyphase.hpp"
#include "twiddles.hpp"

extern "C" const fl_kernels FL_TABLE = {
    sample_bytes,
    width,
    tile_vectors * width,
    leaf_points,
    direct,
    direct_frames,
    fft_table_bytes,
    fft_plan,
    block_spectrum_bytes,
    block_spectrum,
    overlap_add,
    partition_spectrum,
    partition_step,
    drop_outliers,
    add_outliers,
    polyphase,
    polyphase_bands,
    gather,
    scatter,
    add,
    negate,
    cross_fade,
    magnitude,
    spin,
};
