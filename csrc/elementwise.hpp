// Small loops over samples, left for the compiler to vectorise where it can.
#pragma once

#include "shuffles.hpp"

namespace {

void add(const void* __restrict x, void* __restrict y, Index count) {
  Index i = 0;
  for (; i + width <= count; i += width)
    store(samples(y) + i, load(samples(y) + i) + load(samples(x) + i));
  for (; i < count; i++) samples(y)[i] += samples(x)[i];
}

void negate(const void* __restrict x, void* __restrict y, Index count) {
  for (Index i = 0; i < count; i++) samples(y)[i] = -samples(x)[i];
}

void blend(const void* __restrict x, double x_scale, void* __restrict y, double y_scale,
           Index count) {
  Sample* to = samples(y);
  if (x)
    for (Index i = 0; i < count; i++) to[i] = Sample(to[i] * y_scale + samples(x)[i] * x_scale);
  else
    for (Index i = 0; i < count; i++) to[i] = Sample(to[i] * y_scale);
}

void cross_fade(const void* __restrict old, void* __restrict y, Index count, Index done,
                Index length) {
  const Sample* from = samples(old);
  Sample* to = samples(y);
  Vector ramp;
  FL_UNROLL for (int lane = 0; lane < width; lane++)
    ramp[lane] = Sample(lane);
  auto mix = [&](Vector a, Vector b, Index at) {
    const Vector weight = (spread(Sample(done + at)) + ramp) / spread(Sample(length));
    return multiply_add(b, weight, a * (1 - weight));
  };
  Index i = 0;
  for (; i + width <= count; i += width) store(to + i, mix(load(from + i), load(to + i), i));
  for (; i < count; i++) to[i] = mix(spread(from[i]), spread(to[i]), i)[0];
  if (done == 0 && count > 0) to[0] = from[0];  // a NaN of weight zero must not show
}

double magnitude(const void* x, Index count) {
  constexpr int ways = 16;
  double sums[ways] = {}, total = 0;
  Index i = 0;
  for (; i + ways <= count; i += ways)
    for (int j = 0; j < ways; j++) sums[j] += __builtin_fabs(samples(x)[i + j]);
  for (int j = 0; j < ways && i > 0; j++) total += sums[j];
  for (; i < count; i++) total += __builtin_fabs(samples(x)[i]);
  return total;
}

double spin(Index rounds) {
  constexpr int chains = vector_registers * 3 / 4;
  Vector sum[chains], half = spread(Sample(0.5));
  pin(half);
  FL_UNROLL for (int j = 0; j < chains; j++)
    sum[j] = spread(Sample(j));
  for (Index i = 0; i < rounds; i++) {
    FL_UNROLL for (int j = 0; j < chains; j++)
      sum[j] = multiply_add(sum[j], half, half);
  }
  FL_UNROLL for (int j = 1; j < chains; j++)
    sum[0] += sum[j];
  volatile Sample result = sum[0][0];
  (void)result;
  return double(rounds) * chains * width;
}

}  // namespace
