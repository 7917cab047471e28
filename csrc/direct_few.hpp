// The direct form for a few taps, on one signal or on packed frames:
// y[i] = sum over k of taps[k] * x[i - k * stride], in the order of direct_order.hpp.
//
// Such a filter waits on memory alone. So each count of taps has a loop that holds them in
// registers, and goes through x and y as a copy does: once, in order, a cache line at a time.
#pragma once

#include "direct_order.hpp"

namespace {

constexpr int line_width = line_bytes / sample_bytes;

// No two such taps share a load, and their order is simply first to last. Beyond 8, tiles win.
constexpr bool is_few(Index taps) { return taps <= lesser(width, 8) && !is_straddled(taps); }

// 1 for the real part of each pair, and -1 for the imaginary part.
FL_INLINE Vector pair_signs() {
  Vector signs;
  FL_UNROLL for (int lane = 0; lane < width; lane++)
    signs[lane] = lane % 2 ? -1 : 1;
  return signs;
}

// `count` samples, a cache line or more. `imaginary_taps` may be null.
struct PackedFrames {
  const Sample *x, *taps, *imaginary_taps;
  Sample* y;
  Index tap_count, count, stride;
  fl_ahead ahead;

  // The first sample after the start at which y is aligned, as far as whole pairs allow.
  FL_INLINE Index first_aligned() const {
    const Index past = reinterpret_cast<uintptr_t>(y) % line_bytes / sample_bytes;
    return line_width - (imaginary_taps ? past & -2 : past);
  }
};

template <int Taps, bool Paired>
FL_NOINLINE void few_taps(const PackedFrames& shared_job) {
  const PackedFrames job = shared_job;  // a copy that no store can alias
  Vector real[Taps], imaginary[Taps];
  FL_UNROLL for (int k = 0; k < Taps; k++) {
    real[k] = spread(job.taps[k]);
    if (Paired) imaginary[k] = spread(job.imaginary_taps[k]) * pair_signs();
  }
  // The second line steps back to be aligned, and the last to end with y.
  const Index last = job.count - line_width;
  for (Index at = 0, next = job.first_aligned();; at = lesser(next, last), next += line_width) {
    prefetch<1>(job.ahead.input, at * sample_bytes);
    prefetch<1>(job.ahead.output, at * sample_bytes);
    FL_UNROLL for (int i = 0; i < line_width; i += width) {
      Vector sum = {}, in[Taps];
      FL_UNROLL for (int k = 0; k < Taps; k++) {
        in[k] = load(job.x + at + i - k * job.stride);
        if (Paired) pin(in[k]);
        sum = multiply_add(real[k], in[k], sum);
      }
      if constexpr (Paired) {  // each part goes on in the other's lane, where its inputs lie
        sum = shuffle<Flip<1>>(sum);
        FL_UNROLL for (int k = 0; k < Taps; k++)
          sum = multiply_add(imaginary[k], in[k], sum);
        sum = shuffle<Flip<1>>(sum);
      }
      store(job.y + at + i, sum);
    }
    if (at == last) return;
  }
}

FL_NOINLINE void few_taps(const PackedFrames& job) {
  for_each_constant<1, width + 1>([&](auto taps) {
    if constexpr (is_few(taps.value)) {
      if (job.tap_count != taps.value) return;
      if (job.imaginary_taps) few_taps<taps.value, true>(job);
      else few_taps<taps.value, false>(job);
    }
  });
}

}  // namespace
