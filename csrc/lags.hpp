// The loops of a correlation over few lags:
//
//   sums[l] += the sum over n of x[n + l] * y[n]
//
// The signals are long and the lags few, so the lanes run along n, and each lag of a group has a
// vector of partial sums in a register. Those are added up in double precision after every chain of
// vectors, so rounding does not grow with the signal's length.
#pragma once

#include "shuffles.hpp"

namespace {

constexpr int lag_group = 8;     // enough independent sums to hide the multiply-add's latency
constexpr int lag_chain = 2048;  // samples: x and y stay in the first cache for all groups

// Over whole vectors. Small groups share the free registers among `ways` sums for each lag.
template <int Lags>
FL_NOINLINE void sum_lag_group(const Sample* x, const Sample* y, Index count, double sign,
                               double* sums) {
  constexpr int ways = lag_group / Lags;
  Vector partial[Lags * ways] = {};
  auto take = [&](Index at, int way) {
    Vector weight = load(y + at);
    pin(weight);
    FL_UNROLL for (int lag = 0; lag < Lags; lag++) {
      Vector& sum = partial[way * Lags + lag];
      sum = multiply_add(load(x + at + lag), weight, sum);
    }
  };
  Index at = 0;
  for (; at + ways * width <= count; at += ways * width) {
    FL_UNROLL for (int way = 0; way < ways; way++)
      take(at + way * width, way);
  }
  for (; ways > 1 && at < count; at += width) take(at, 0);

  typedef double Wide __attribute__((vector_size(width * sizeof(double))));
  FL_UNROLL for (int lag = 0; lag < Lags; lag++) {
    FL_UNROLL for (int way = 1; way < ways; way++)
      partial[lag] += partial[way * Lags + lag];
    const Wide wide = __builtin_convertvector(partial[lag], Wide);
    double lanes[width];
    memcpy(lanes, &wide, sizeof lanes);
    FL_UNROLL for (int half = width / 2; half > 0; half /= 2) {
      FL_UNROLL for (int lane = 0; lane < half; lane++)
        lanes[lane] += lanes[lane + half];
    }
    sums[lag] += sign * lanes[0];
  }
}

void lag_sums(const void* x, const void* y, Index count, double sign, double* sums, Index lags) {
  const Index whole = count / width * width;
  for (Index at = 0; at < whole; at += lag_chain) {
    const Sample *from = samples(x) + at, *weights = samples(y) + at;
    const Index length = lesser(lag_chain, whole - at);
    Index lag = 0;
    for (; lag + lag_group <= lags; lag += lag_group)
      sum_lag_group<lag_group>(from + lag, weights, length, sign, sums + lag);
    if (lags & 4) sum_lag_group<4>(from + lag, weights, length, sign, sums + lag), lag += 4;
    if (lags & 2) sum_lag_group<2>(from + lag, weights, length, sign, sums + lag), lag += 2;
    if (lags & 1) sum_lag_group<1>(from + lag, weights, length, sign, sums + lag);
  }
  for (Index at = whole; at < count; at++) {
    const double weight = sign * samples(y)[at];
    for (Index lag = 0; lag < lags; lag++) sums[lag] += samples(x)[at + lag] * weight;
  }
}

struct Backward {
  static constexpr int source(int lane) { return width - 1 - lane; }
};

void reverse(const void* x, void* y, Index count, double scale) {
  const Vector factor = spread(Sample(scale));
  Index i = 0;
  for (; i + width <= count; i += width) {
    const Vector v = load(samples(x) + i) * factor;
    store(samples(y) + count - width - i, shuffle<Backward>(v, v));
  }
  for (; i < count; i++) samples(y)[count - 1 - i] = samples(x)[i] * factor[0];
}

// Without their signs, the bits of floats are in the order of their sizes, and NaN comes last.
double peak(const void* x, Index count) {
  using Bits = decltype(+Mask{}[0]);
  constexpr Bits all_but_sign = Bits(~uint64_t(0) >> (65 - 8 * sample_bytes));
  Mask largest[2] = {};
  auto take = [&](Mask& to, Vector v) {
    const Mask size = (Mask)v & all_but_sign;
    to = size > to ? size : to;
  };
  Index i = 0;
  for (; i + 2 * width <= count; i += 2 * width)
    take(largest[0], load(samples(x) + i)), take(largest[1], load(samples(x) + i + width));
  for (; i < count; i++) take(largest[0], spread(samples(x)[i]));
  take(largest[0], (Vector)largest[1]);
  Bits bits = 0;
  for (int lane = 0; lane < width; lane++) bits = largest[0][lane] > bits ? largest[0][lane] : bits;
  Sample result;
  memcpy(&result, &bits, sizeof result);
  return result;
}

}  // namespace
