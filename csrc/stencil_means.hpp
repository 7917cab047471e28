// Two kernels for means: the running mean of `scipy.ndimage.uniform_filter`, and the check that
// keeps a weighted mean between the least and the greatest of its samples.
#pragma once

#include "stencil.hpp"

namespace {

// Division by a whole number. With fused multiply-adds, a product with its reciprocal and one
// correction give the same bits in a fraction of the time, away from the ends of the range
// (Brisebarre, Muller and Raina, 2004).
class Divider {
 public:
  FL_INLINE explicit Divider(Index size) : divisor(spread(Sample(size))), reciprocal(1 / divisor) {}

  FL_INLINE Vector operator()(Vector sum) const {
#if defined(__AVX2__)
    const Vector rough = sum * reciprocal, rest = multiply_subtract(rough, divisor, sum);
    const Sample tiny = Sample(sample_bytes == 4 ? 1e-20 : 1e-280);
    const Mask is_extreme = (rest != rest) | (within(sum, spread(tiny)) & (sum != 0));
    if (!any_negative(is_extreme)) return multiply_add(rest, reciprocal, rough);
#endif
    return sum / divisor;
  }

 private:
  const Vector divisor, reciprocal;
};

// The roundings are those of a plain loop down each column, so the lanes lie across the columns.
void running_means(const fl_stencil* stencil, const void* input, void* carried, int fresh,
                   const fl_view* y) {
  const Index stride = stencil->stride, size = stencil->count, rows = y->channels;
  const Index columns = y->frames, whole = columns / width * width, y_stride = y->channel_stride;
  const Sample* x = samples(input);
  Sample* sums = samples(carried);
  char* const data = y->data;
  const Divider divide(size);
  for (Index i = 0; i < columns && fresh; i += width) {
    Vector sum = {};
    for (Index row = 1; row <= size; row++) sum += load(x + row * stride + i);
    store(sums + i, sum);
    sum = divide(sum);
    memcpy(data + i * sample_bytes, &sum, lesser(columns - i, width) * sample_bytes);
  }
  constexpr int vectors_per_fetch = 16;
  Fetcher fetcher(stencil->ahead, rows * whole / (vectors_per_fetch * width) + 1);
  for (Index row = fresh, made = 0; row < rows && whole; row++) {
    const Sample *leaving = x + row * stride, *entering = leaving + size * stride;
    char* to = data + row * y_stride;
    for (Index i = 0; i < whole; i += width) {
      if (made++ % vectors_per_fetch == 0) fetcher.fetch();
      const Vector sum = load(sums + i) + (load(entering + i) - load(leaving + i));
      store(sums + i, sum);
      store(to + i * sample_bytes, divide(sum));
    }
  }
  if (whole == columns) return;
  // Narrow rows that lie end to end are written as whole vectors, each over the end of the last.
  const bool packed = !whole && y_stride == columns * sample_bytes;
  const Index spilling_rows = packed ? rows - width / columns : 0;
  Vector sum = load(sums + whole);
  for (Index row = fresh; row < rows; row++) {
    sum += load(x + (row + size) * stride + whole) - load(x + row * stride + whole);
    const Vector mean = divide(sum);
    char* to = data + row * y_stride + whole * sample_bytes;
    if (row < spilling_rows) store(to, mean);
    else
      for (Index i = 0; i < columns - whole; i = opaque(i + 1)) samples(to)[i] = mean[i];
  }
  store(sums + whole, sum);
}

class RangeKeeper {
 public:
  FL_INLINE explicit RangeKeeper(const fl_reach& reach) : reach(reach), band(reach.tolerance) {}

  FL_INLINE Mask is_close(const Sample* x, Vector mean) const {
    return band.holds(load(x + reach.centre), mean);
  }

  FL_INLINE Vector kept(const Sample* x, Vector mean) {
    const Vector centre = load(x + reach.centre);
    // A flat region repeats one rounding error, so one search serves all of it.
    mean = (mean == flat_mean) & (centre == flat_level) ? centre : mean;
    const Mask doubtful = is_close(x, mean) & (mean != centre);
    if (!any_negative(doubtful)) return mean;
    Vector least = centre, greatest = centre;
    for (Index j = 0; j < reach.count; j++) {
      const Vector sample = load(x + reach.offsets[j]);
      least = sample < least ? sample : least;
      greatest = sample > greatest ? sample : greatest;
      if (j % 4 == 1 && !any_negative(doubtful & ((mean < least) | (mean > greatest)))) return mean;
    }
    const Mask is_flat = least == greatest;
    flat_mean = is_flat ? mean : flat_mean, flat_level = is_flat ? centre : flat_level;
    return mean < least ? least : mean > greatest ? greatest : mean;
  }

 private:
  const fl_reach reach;
  const Band band;
  Vector flat_mean = {}, flat_level = {};
};

void keep_in_range(const fl_reach* reach, const void* input, void* output, Index count) {
  constexpr int vectors_per_test = 4;
  const Sample* x = samples(input);
  Sample* y = samples(output);
  RangeKeeper keeper(*reach);
  Index i = 0;
  while (i + width <= count) {
    for (; i + vectors_per_test * width <= count; i += vectors_per_test * width) {
      Mask close = {};
      FL_UNROLL for (int v = 0; v < vectors_per_test; v++)
        close |= keeper.is_close(x + i + v * width, load(y + i + v * width));
      if (any_negative(close)) break;
    }
    for (int v = 0; v < vectors_per_test && i + width <= count; v++, i += width)
      store(y + i, keeper.kept(x + i, load(y + i)));
  }
  if (i == count) return;
  Vector last = {};
  memcpy(&last, y + i, (count - i) * sample_bytes);
  last = keeper.kept(x + i, last);
  memcpy(y + i, &last, (count - i) * sample_bytes);
}

}  // namespace
