// The kernels of a correlation over few lags.
#pragma once

#include "support.hpp"

template <class Sample>
void check_lags(const fl_kernels& kernels) {
  for (Index count : {1, 2, 15, 16, 33, 127, 128, 200, 2048, 4200}) {
    for (Index lags = 1; lags <= 19; lags += count < 1000 ? 1 : 7) {
      const Array<Sample> x(noise(count + lags - 1)), y(noise(count));
      Values expected = noise(lags);
      const Array<double> sums(expected);
      for (Index lag = 0; lag < lags; lag++)
        for (Index n = 0; n < count; n++) expected[lag] -= double(x.data[n + lag]) * y.data[n];
      kernels.lag_sums(x.data, y.data, count, -1, sums.data, lags);
      expect(same(sums.values(), expected), "lag_sums: count, lags", {count, lags});
    }

    const Values values = noise(count);
    const Array<Sample> x(values), reversed(count);
    Values expected(values.rbegin(), values.rend());
    for (double& value : expected) value *= -0.5;
    kernels.reverse(x.data, reversed.data, count, -0.5);
    expect(same(reversed.values(), expected), "reverse: count", {count});

    for (double odd : {-100.0, 200.0, -double(INFINITY), double(NAN)}) {
      x.data[generator() % count] = Sample(odd);
      expect(same({kernels.peak(x.data, count)}, {std::abs(odd)}), "peak: count", {count});
    }
  }
}
