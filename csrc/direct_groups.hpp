// The direct form in one chain of larger groups than direct_order.hpp has, so with fewer loads.
//
// It is for double precision on AVX2, where the usual groups of two leave the loop bound by its
// count of instructions. The products are those of the defining sum.
#pragma once

#include "direct.hpp"

namespace {

constexpr bool has_large_groups = vector_bytes == 32 && sample_bytes == 8;

// Fewer taps are one group anyway, and more are summed more accurately in several chains.
constexpr bool suits_large_groups(Index taps, Index count) {
  return taps > 3 * width && taps <= 16 * width && count >= 48 * width;
}

template <int Group, int Vectors>
FL_NOINLINE void large_groups(const PackedFrames& shared_job) {
  constexpr Index size = Vectors * width, step = Group * width;
  const PackedFrames job = shared_job;  // a copy that no store can alias
  const Index last = job.count - size;
  Index next = job.first_aligned() - line_width + size;
  for (Index at = 0;; at = lesser(next, last), next += size) {
    FL_UNROLL for (int i = 0; i < size * sample_bytes; i += line_bytes) {
      prefetch<1>(job.ahead.input, at * sample_bytes + i);
      prefetch<1>(job.ahead.output, at * sample_bytes + i);
    }
    Tile<Vectors> sums;
    const Sample *x = job.x + at, *taps = job.taps;
    Index left = job.tap_count;
    for (; left >= step; left -= step, x = samples(opaque(moved(x, -step * sample_bytes))),
                                       taps = opaque(taps + step))
      add_groups<Group>(sums, Adjacent{}, x, taps, 0, width, fl_ahead{});
    if (left) add_last<Group>(sums, Adjacent{}, x, taps, left, width, fl_ahead{});
    sums.write(job.y + at, Adjacent{}, true);
    if (at == last) return;
  }
}

// The group that leaves fewer taps over, with as large a tile as the registers then hold.
FL_INLINE void large_groups(const fl_term& term, Sample* y, Index count, fl_ahead ahead) {
  const Sample *x = samples(term.x), *taps = samples(term.taps);
  const PackedFrames job = {x, taps, nullptr, y, term.count, count, 1, or_in_hand(ahead, x, y)};
  if (term.count % (4 * width) < term.count % (3 * width)) large_groups<4, 10>(job);
  else large_groups<3, 12>(job);
}

}  // namespace
