// The tables of stencil.h, in the order of the instruction sets in cpu.cpp.
#include "stencil.h"

extern "C" const fl_stencil_kernels fl_stencil_baseline_float, fl_stencil_baseline_double;
#if defined(__x86_64__)
extern "C" const fl_stencil_kernels fl_stencil_avx2_float, fl_stencil_avx2_double,
    fl_stencil_avx512_float, fl_stencil_avx512_double;
#endif

const fl_stencil_kernels* fl_stencil_kernels_for(int index, int double_precision) {
  static const fl_stencil_kernels* const tables[][2] = {
      {&fl_stencil_baseline_float, &fl_stencil_baseline_double},
#if defined(__x86_64__)
      {&fl_stencil_avx2_float, &fl_stencil_avx2_double},
      {&fl_stencil_avx512_float, &fl_stencil_avx512_double},
#endif
  };
  return tables[index][double_precision];
}
