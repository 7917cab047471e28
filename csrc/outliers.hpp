// Samples that a transform must not see: NaN and infinity would reach its whole block, and a huge
// value would overflow. They are replaced by zero, and their share of the defining sum is added
// back.
#pragma once

#include "shuffles.hpp"

namespace {

FL_INLINE bool within(Sample value, Sample limit) { return value >= -limit && value <= limit; }

void drop_outliers(const void* input, void* output, Index count, double limit) {
  const Sample* x = samples(input);
  Sample* y = samples(output);
  const Sample bound = Sample(limit);
  Index i = 0;
  for (; i + width <= count; i += width)
    store(y + i, keep(load(x + i), within(load(x + i), spread(bound))));
  for (; i < count; i++) y[i] = within(x[i], bound) ? x[i] : 0;
}

void add_outliers(const void* input, Index x_count, const void* coefficients, Index tap_count,
                  void* output, Index y_count, Index shift, double limit) {
  const Sample *x = samples(input), *taps = samples(coefficients);
  Sample* y = samples(output);
  const Sample bound = Sample(limit);
  // Newest first. Earlier samples reach no further, so outputs made NaN need no second visit.
  Index open = y_count;
  for (Index p = x_count - 1; p >= 0 && open > 0; p--) {
    while (p >= width && all_lanes(within(load(x + p + 1 - width), spread(bound)))) p -= width;
    const Sample value = x[p];
    if (within(value, bound)) continue;
    const Index first = greater(p - shift, 0), end = lesser(p - shift + tap_count, open);
    for (Index i = first; i < end; i++) y[i] += taps[i + shift - p] * value;
    if (value != value) open = lesser(open, first);
  }
}

}  // namespace
