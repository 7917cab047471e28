// Finds a table of the resampler's kernels. Compiled for the baseline.
#include "resampling.h"

extern "C" const fl_resampling_kernels fl_resampling_baseline_float, fl_resampling_baseline_double;
#if defined(__x86_64__)
extern "C" const fl_resampling_kernels fl_resampling_avx2_float, fl_resampling_avx2_double,
    fl_resampling_avx512_float, fl_resampling_avx512_double;
#endif

const fl_resampling_kernels* fl_resampling_kernels_for(int index, int double_precision) {
  // In the order of cpu.cpp.
  static const fl_resampling_kernels* const tables[][2] = {
      {&fl_resampling_baseline_float, &fl_resampling_baseline_double},
#if defined(__x86_64__)
      {&fl_resampling_avx2_float, &fl_resampling_avx2_double},
      {&fl_resampling_avx512_float, &fl_resampling_avx512_double},
#endif
  };
  return tables[index][double_precision];
}
