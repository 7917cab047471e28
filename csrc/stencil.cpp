// The table of stencil.h, and its smaller kernels. Compiled as kernels.cpp is.
#include "stencil.hpp"

#include "stencil_lines.hpp"
#include "stencil_means.hpp"
#include "stencil_patches.hpp"

namespace {

template <class Item>
void wrap_items(Sample* y, Index count) {
  for (Index i = 0; i < count; i++) y[i] = Sample(int32_t(Item(int32_t(y[i]))));
}

void wrap_around(void* y, Index count, fl_type type) {
  switch (type) {
    case FL_INT8: return wrap_items<int8_t>(samples(y), count);
    case FL_UINT8: return wrap_items<uint8_t>(samples(y), count);
    case FL_INT16: return wrap_items<int16_t>(samples(y), count);
    case FL_UINT16: return wrap_items<uint16_t>(samples(y), count);
    default: return wrap_items<int32_t>(samples(y), count);
  }
}

double energy(const void* input, Index count) {
  const Sample* x = samples(input);
  Vector sum[4] = {};
  Index i = 0;
  for (; i + 4 * width <= count; i += 4 * width) {
    FL_UNROLL for (int j = 0; j < 4; j++)
      sum[j] = multiply_add(load(x + i + j * width), load(x + i + j * width), sum[j]);
  }
  for (; i < count; i += width) sum[0] = multiply_add(load(x + i), load(x + i), sum[0]);
  return sum_lanes(sum[0] + sum[1] + (sum[2] + sum[3]));
}

Index count_clear(const void* input, const void* output, Index count, double gain, double to_zero,
                  double to_flat) {
  const Sample *x = samples(input), *y = samples(output);
  auto doubtful = [&](Index i) {
    const Vector value = load(y + i);
    const Vector excess = multiply_subtract(spread(Sample(gain)), load(x + i), value);
    return within(value, spread(Sample(to_zero))) | within(excess, spread(Sample(to_flat)));
  };
  Index i = 0;
  for (; i + stencil_vectors * width <= count; i += stencil_vectors * width) {
    Mask any = {};
    FL_UNROLL for (int v = 0; v < stencil_vectors; v++)
      any |= doubtful(i + v * width);
    if (!all_lanes(~any)) break;
  }
  while (i < count && all_lanes(~doubtful(i))) i += width;
  return i;
}

}  // namespace

extern "C" const fl_stencil_kernels FL_TABLE = {
    stencil_vectors / folded_columns,
    folded_columns * width,
    patch_rows,
    patch_vectors * width,
    longest_line_step,
    slack,
    listed,
    listed_rows,
    phased_rows,
    folded,
    folded_rows,
    running_means,
    sum_layers,
    keep_in_range,
    wrap_around,
    energy,
    count_clear,
};
