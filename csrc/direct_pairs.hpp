// Complex taps on packed frames of (real, imaginary) pairs, in the order that is fastest:
//
//   y = (real taps * x) + i * (imaginary taps * x)
//
// The two sums are kept apart until the end, so that each load serves both. direct_order.hpp has
// one follow the other, which loads every sample twice. The products are those of the defining sum,
// so NaN and infinity land where they should.
#pragma once

#include "direct_frames.hpp"

namespace {

// A tile of both sums. With registers to spare, one channel's taps go by two at a time, a vector
// apart, and share their loads too.
template <int Group>
struct PairSums {
  static constexpr int vectors = 6 * Group, spacing = width / 2;
  Vector by_real[vectors] = {}, by_imaginary[vectors] = {};

  // `Taps` taps from tap k on, where x is the input of the tile's first output.
  template <int Taps>
  FL_INLINE void add(const PackedFrames& job, const Sample* x, Index k) {
    Vector real[Taps], imaginary[Taps];
    FL_UNROLL for (int j = 0; j < Taps; j++) {
      real[j] = spread(job.taps[k + j * spacing]);
      imaginary[j] = spread(job.imaginary_taps[k + j * spacing]);
    }
    FL_UNROLL for (int v = 1 - Taps; v < vectors; v++) {
      Vector in = load(x + v * width - k * job.stride);
      pin(in);
      FL_UNROLL for (int j = 0; j < Taps; j++) {
        if (v + j < 0 || v + j >= vectors) continue;
        by_real[v + j] = multiply_add(real[j], in, by_real[v + j]);
        by_imaginary[v + j] = multiply_add(imaginary[j], in, by_imaginary[v + j]);
      }
    }
  }

  FL_INLINE void write(Sample* y) const {
    FL_UNROLL for (int v = 0; v < vectors; v++)
      store(y + v * width,
            multiply_subtract(shuffle<Flip<1>>(by_imaginary[v]), pair_signs(), by_real[v]));
  }
};

template <int Group>
FL_NOINLINE void pair_tiles(const PackedFrames& shared_job) {
  using Sums = PairSums<Group>;
  constexpr Index size = Sums::vectors * width, spacing = Sums::spacing;
  const PackedFrames job = shared_job;  // a copy that no store can alias
  const Index last = job.count - size;
  Index next = job.first_aligned() - line_width + size;
  for (Index at = 0;; at = lesser(next, last), next += size) {
    FL_UNROLL for (int i = 0; i < size * sample_bytes; i += line_bytes) {
      prefetch<1>(job.ahead.input, at * sample_bytes + i);
      prefetch<1>(job.ahead.output, at * sample_bytes + i);
    }
    Sums sums;
    for (Index k = 0; k < job.tap_count; k += Group > 1 ? spacing : 0) {
      const Index end = Group > 1 ? lesser(k + spacing, job.tap_count) : job.tap_count;
      if constexpr (Group > 1)
        for (; k < lesser(end, job.tap_count - spacing); k++)
          sums.template add<2>(job, job.x + at, k);
      for (; k < end; k++) sums.template add<1>(job, job.x + at, k);
    }
    sums.write(job.y + at);
    if (at == last) return;
  }
}

void fast_frames(const fl_view* x, const fl_view* y, const void* taps, const void* imaginary_taps,
                 Index tap_count) {
  // The shortest filters keep their inputs in registers anyway. The longest need their chains.
  if (!imaginary_taps || (is_few(tap_count) && tap_count <= 4) || tap_count > longest_chain)
    return direct_frames(x, y, taps, imaginary_taps, tap_count);
  const PackedFrames job = packed_frames(*x, *y, taps, imaginary_taps, tap_count);
  if constexpr (vector_registers == 32) {
    if (job.stride == 2 && tap_count > width / 2) return pair_tiles<2>(job);
  }
  pair_tiles<1>(job);
}

}  // namespace
