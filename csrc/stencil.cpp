// The table of stencil.h, and its smaller kernels. Compiled as kernels.cpp is.
#include "stencil.hpp"

namespace {

// Each sample becomes a `Through`, and that an `Item`.
template <class Item, class Through = Item>
void scatter_items(const fl_view& view, const Sample* rows, Index pitch) {
  constexpr Index size = sizeof(Item);
  auto run = [](const Sample* __restrict from, Index step, char* __restrict to, Index stride,
                Index count) {
    for (Index i = 0; i < count; i++) {
      const Item item = Item(Through(from[i * step]));
      memcpy(to + i * stride, &item, size);
    }
  };
  if (view.channel_stride == size && view.frame_stride != size && view.channels > 4) {
    for (Index frame = 0; frame < view.frames; frame++)
      run(rows + frame, pitch, view.data + frame * view.frame_stride, size, view.channels);
    return;
  }
  for (Index channel = 0; channel < view.channels; channel++) {
    char* to = view.data + channel * view.channel_stride;
    if (view.frame_stride == size) run(rows + channel * pitch, 1, to, size, view.frames);
    else run(rows + channel * pitch, 1, to, view.frame_stride, view.frames);
  }
}

void scatter_as(const fl_view* view, const void* rows, Index pitch) {
  const Sample* from = samples(rows);
  switch (view->type) {
    case FL_FLOAT32: return scatter_items<float>(*view, from, pitch);
    case FL_FLOAT64: return scatter_items<double>(*view, from, pitch);
    case FL_INT8:
    case FL_UINT8: return scatter_items<uint8_t, int32_t>(*view, from, pitch);
    case FL_INT16:
    case FL_UINT16: return scatter_items<uint16_t, int32_t>(*view, from, pitch);
    case FL_INT32:
    case FL_UINT32: return scatter_items<int32_t>(*view, from, pitch);
    default: return scatter_items<int64_t, int32_t>(*view, from, pitch);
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
    stencil_vectors / patch_columns,
    patch_columns * width,
    slack,
    listed,
    folded,
    folded_rows,
    scatter_as,
    energy,
    count_clear,
};
