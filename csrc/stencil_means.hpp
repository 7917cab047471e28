// Two kernels for means: the running mean of `scipy.ndimage.uniform_filter`, and the check that
// keeps a weighted mean between the least and the greatest of its samples.
#pragma once

#include "stencil.hpp"

namespace {

// The roundings are those of a plain loop down each column, so the lanes lie across the columns.
void running_means(const fl_stencil* stencil, const void* input, void* carried, int fresh,
                   const fl_view* y) {
  const Index stride = stencil->stride, size = stencil->count, rows = y->channels;
  const Index whole = y->frames / width * width, y_stride = y->channel_stride;
  const Sample* x = samples(input);
  Sample* sums = samples(carried);
  if (fresh) {
    for (Index i = 0; i < y->frames; i++) sums[i] = 0;
    for (Index row = 1; row <= size; row++)
      for (Index i = 0; i < y->frames; i++) sums[i] += x[row * stride + i];
    for (Index i = 0; i < y->frames; i++) samples(y->data)[i] = sums[i] / Sample(size);
  }
  // The divisions take as long as memory does, so the two must overlap closely.
  constexpr int vectors_per_fetch = 4;
  const Vector divisor = spread(Sample(size));
  Fetcher fetcher(stencil->ahead, rows * whole / (vectors_per_fetch * width) + 1);
  for (Index row = fresh, made = 0; row < rows && whole; row++) {
    const Sample *leaving = x + row * stride, *entering = leaving + size * stride;
    char* to = y->data + row * y_stride;
    for (Index i = 0; i < whole; i += width) {
      if (made++ % vectors_per_fetch == 0) fetcher.fetch();
      const Vector sum = load(sums + i) + (load(entering + i) - load(leaving + i));
      store(sums + i, sum);
      store(to + i * sample_bytes, sum / divisor);
    }
  }
  for (Index i = whole; i < y->frames; i++) {
    Sample sum = sums[i];
    for (Index row = fresh; row < rows; row++) {
      sum += x[(row + size) * stride + i] - x[row * stride + i];
      samples(y->data + row * y_stride)[i] = sum / Sample(size);
    }
    sums[i] = sum;
  }
}

FL_INLINE bool any_negative(Mask mask) {
#if defined(__AVX512F__)
  return sample_bytes == 4 ? _mm512_movepi32_mask((__m512i)mask)
                           : _mm512_movepi64_mask((__m512i)mask);
#else
  return !all_lanes((Vector)((mask & (Mask)spread(Sample(-0.0))) | (Mask)spread(1)) > 0);
#endif
}

// Rounding can take a mean past the greatest of its samples only if all the weighty ones are
// about as great. So the mean is then close to the sample at the centre, which is rare except in
// flat regions, and quick to test.
class RangeKeeper {
 public:
  FL_INLINE explicit RangeKeeper(const fl_reach& reach)
      : reach(reach),
        below(spread(Sample(1 - reach.tolerance))),
        above(spread(Sample(1 + reach.tolerance))) {}

  // Negative in the lanes where the mean lies between the two multiples of the centre.
  FL_INLINE Mask is_close(const Sample* x, Vector mean) const {
    const Vector centre = load(x + reach.centre);
    return (Mask)multiply_subtract(centre, below, mean) ^
           (Mask)multiply_subtract(centre, above, mean);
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
  const Vector below, above;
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
