// Resampling by dot products, which make only the outputs that are kept.
//
// The lanes hold the taps of one output, and `width` outputs are reduced together. This serves
// filters too sparse or too long for the bands of resampling_bands.hpp.
//
// Both pad taps with zeros, which would turn a neighbouring NaN or infinity into a NaN. So dots sum
// any output that is not finite again without the padding, and bands hand such input over to dots.
#pragma once

#include "lane_sums.hpp"

namespace {

struct PhaseRun {
  const fl_phases& phases;
  const fl_term* terms;
  int term_count;
  Index row, origin;

  // The products of `Count` outputs from the `first` on, with their lanes still to be added. They
  // go side by side to hide the multiply-add's latency. `SameTaps` outputs also share their loads.
  template <int Count, bool SameTaps>
  FL_INLINE void products(int first, Vector* sums) const {
    const fl_phase* rows = phases.rows + row + first;
    Vector sum[Count] = {};
    for (int t = 0; t < term_count; t++) {
      const Sample *x[Count], *taps[Count];
      FL_UNROLL for (int i = 0; i < Count; i++) {
        x[i] = samples(terms[t].x) + origin + rows[i].first;
        taps[i] = samples(terms[t].taps) + rows[SameTaps ? 0 : i].taps;
      }
      for (Index k = 0; k < phases.pitch; k += width) {
        FL_UNROLL for (int i = 0; i < Count; i++)
          sum[i] = multiply_add(load(taps[i] + k), load(x[i] + k), sum[i]);
      }
    }
    FL_UNROLL for (int i = 0; i < Count; i++)
      sums[i] = sum[i];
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

template <bool SameTaps>
FL_NOINLINE void polyphase_rows(PhaseRun run, Sample* y, Index count) {
  constexpr int together = lesser(width, SameTaps ? 8 : 4);
  auto mend = [&](Sample* outputs, int many) {
    for (int i = 0; i < many; i++)
      if (outputs[i] * 0 != 0) outputs[i] = run.exact(i);
  };
  for (; count >= width; count -= width, y += width, run.skip(width)) {
    Vector products[width];
    FL_UNROLL for (int i = 0; i < width; i += together)
      run.products<together, SameTaps>(i, products + i);
    const Vector sums = sum_each(products);
    store(y, sums);
    if (sum_lanes(sums) * 0 != 0) mend(y, width);
  }
  if (count <= 0) return;
  // The rest are added in the same order, so that they round as they would in a longer run.
  Vector products[width] = {};
  int i = 0;
  for (; i + 2 <= count; i += 2) run.products<2, SameTaps>(i, products + i);
  if (i < count) run.products<1, SameTaps>(i, products + i);
  const Vector sums = sum_each(products);
  memcpy(y, &sums, count * sample_bytes);
  mend(y, int(count));
}

void polyphase(const fl_phases* phases, const fl_term* terms, int term_count, Index row,
               Index origin, void* y, Index count) {
  const PhaseRun run{*phases, terms, term_count, row, origin};
  // Rows repeat their taps in a cycle, so if two neighbours have the same, all do.
  if (phases->rows[0].taps == phases->rows[1].taps) polyphase_rows<true>(run, samples(y), count);
  else polyphase_rows<false>(run, samples(y), count);
}

}  // namespace
