// The table of csrc/resampling.h.
#pragma once

#include "resampling.h"
#include "support.hpp"

// The taps are t * (k + 1) to the curve's degree, for tap k at the fraction t. They are continuous
// but at whole times, which these steps never come near, so a time that is a little early is fine.
template <class Sample>
void check_interpolate(const fl_resampling_kernels& kernels, Index taps, int degree, double step,
                       Index count) {
  constexpr int segment_bits = 3, segments = 1 << segment_bits;
  const Array<Sample> table(segments * (degree + 1) * taps, FL_ALIGNMENT);
  Sample* entry = table.data;
  for (int segment = 0; segment < segments; segment++) {
    double choices = 1;  // the binomial coefficient
    for (int power = 0; power <= degree; choices *= double(degree - power) / (power + 1), power++)
      for (Index k = 0; k < taps; k++)
        *entry++ = Sample((k + 1) * choices * std::pow(segment + 0.5, degree - power) /
                          std::pow(segments, degree));
  }
  const double start = 0.3 + 0x1p-13;
  auto fixed = [](double time) {
    return fl_time{int64_t(time), uint64_t(std::ldexp(time - std::floor(time), 64))};
  };
  const Values inputs = noise(Index(start + (count - 1) * step) + taps);
  const Array<Sample> x(inputs), y(count);
  const fl_curve curve = {table.data, taps, degree, segment_bits};
  kernels.interpolate(&curve, x.data, fixed(start), fixed(step), y.data, count);

  const double allowed = (sizeof(Sample) == 4 ? 1e-4 : 1e-11) * taps * taps;
  bool close = true;
  for (Index j = 0; j < count; j++) {
    const double time = start + j * step, fraction = time - std::floor(time);
    double sum = 0;
    for (Index k = 0; k < taps; k++) sum += (k + 1) * inputs[Index(time) + k];
    close &= std::abs(y.data[j] - sum * std::pow(fraction, degree)) <= allowed;
  }
  expect(close, "interpolate: taps, degree, step in 1024ths, count",
         {taps, degree, Index(step * 1024), count});
}

template <class Sample>
void check_resampling(const fl_resampling_kernels& kernels, Index width) {
  for (double step : {0.0625, 0.875, 1.0, 1.8359375, 2 - 0x1p-10, 2.0, 2 + 0x1p-11, 5.25})
    for (Index vectors = 1; vectors <= 4; vectors++)
      for (int degree = 1; degree <= 3; degree++)
        for (Index count : {1, 37, 900})
          check_interpolate<Sample>(kernels, vectors * width, degree, step, count);
}
