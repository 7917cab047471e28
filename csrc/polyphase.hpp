// Resampling by one dot product per output kept, with the lanes across the taps.
//
// `width` outputs are reduced to one vector together. Rows of taps are padded with zeros, which
// could turn a neighbouring NaN or infinity into a NaN, so any output that is not finite is summed
// again without the padding.
#pragma once

#include "shuffles.hpp"

namespace {

struct PhaseRun {
  const fl_phases& phases;
  const fl_term* terms;
  int term_count;
  Index row, origin;

  // Vectors is the length of a row, or 0 to read it from `phases`.
  template <int Vectors>
  FL_INLINE Vector products(int i) const {
    const Index pitch = Vectors ? Vectors * width : phases.pitch;
    Vector sum = {};
    for (int t = 0; t < (Vectors ? 1 : term_count); t++) {
      const Sample* x = samples(terms[t].x) + origin + phases.rows[row + i].first;
      const Sample* taps = samples(terms[t].taps) + phases.rows[row + i].taps;
      for (Index k = 0; k < pitch; k += width) sum = multiply_add(load(taps + k), load(x + k), sum);
    }
    return sum;
  }

  // Outputs i to i + Count, each in width / Count neighbouring lanes that remain to be added.
  template <int Vectors, int Count>
  FL_INLINE Vector reduce(int i) const {
    if constexpr (Count == 1) {
      return products<Vectors>(i);
    } else {
      const Vector a = reduce<Vectors, Count / 2>(i), b = reduce<Vectors, Count / 2>(i + Count / 2);
      return shuffle<Unzip<1, width, 0>>(a, b) + shuffle<Unzip<1, width, 1>>(a, b);
    }
  }

  Sample exact(int i) const {
    Sample sum = 0;
    for (int t = 0; t < term_count; t++) {
      const Sample* x = samples(terms[t].x) + origin + phases.rows[row + i].first;
      const Sample* taps = samples(terms[t].taps) + phases.rows[row + i].taps;
      for (Index k = 0; k < phases.rows[row + i].used; k++) sum += taps[k] * x[k];
    }
    return sum;
  }

  FL_INLINE void skip(Index count) {
    for (row += count; row >= phases.period; row -= phases.period) origin += phases.advance;
  }
};

template <int Vectors>
FL_NOINLINE void polyphase_rows(PhaseRun run, Sample* y, Index count) {
  auto mend = [&](Sample* outputs, int many) {
    for (int i = 0; i < many; i++)
      if (outputs[i] * 0 != 0) outputs[i] = run.exact(i);
  };
  for (; count >= width; count -= width, y += width, run.skip(width)) {
    const Vector sums = run.template reduce<Vectors, width>(0);
    store(y, sums);
    if (sum_lanes(sums) * 0 != 0) mend(y, width);
  }
  for (int i = 0; i < count; i++) y[i] = sum_lanes(run.template products<Vectors>(i));
  mend(y, int(count));
}

void polyphase(const fl_phases* phases, const fl_term* terms, int term_count, Index row, Index origin,
               void* y, Index count) {
  const PhaseRun run{*phases, terms, term_count, row, origin};
  switch (term_count == 1 ? phases->pitch / width : 0) {
    case 1: return polyphase_rows<1>(run, samples(y), count);
    case 2: return polyphase_rows<2>(run, samples(y), count);
    case 3: return polyphase_rows<3>(run, samples(y), count);
    case 4: return polyphase_rows<4>(run, samples(y), count);
    default: return polyphase_rows<0>(run, samples(y), count);
  }
}

}  // namespace
