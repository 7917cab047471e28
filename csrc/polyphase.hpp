// Resampling kernels, which make only the outputs that are kept.
//
// Bands put neighbouring outputs in the lanes: each input is broadcast and multiplied by a vector
// of the taps that it meets, and several periods share that vector. This is the fast way.
//
// Dots put the taps of one output in the lanes, and reduce `width` outputs together. They serve
// filters too sparse or too long for bands.
//
// Both pad taps with zeros, which would turn a neighbouring NaN or infinity into a NaN. So dots sum
// any output that is not finite again without the padding, and bands hand such input over to dots.
#pragma once

#include "shuffles.hpp"

namespace {

// The sums of each pair of lanes: a's, then b's.
FL_INLINE Vector add_neighbours(Vector a, Vector b) {
  return shuffle<Unzip<1, width, 0>>(a, b) + shuffle<Unzip<1, width, 1>>(a, b);
}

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
      return add_neighbours(a, b);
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
  // The rest are added in the same order, so that they round as they would in a longer run.
  for (int i = 0; i < count; i++) {
    Vector sums = run.template products<Vectors>(i);
    for (int lanes = width; lanes > 1; lanes /= 2) sums = add_neighbours(sums, sums);
    y[i] = sums[0];
  }
  mend(y, int(count));
}

void polyphase(const fl_phases* phases, const fl_term* terms, int term_count, Index row,
               Index origin, void* y, Index count) {
  const PhaseRun run{*phases, terms, term_count, row, origin};
  switch (term_count == 1 ? phases->pitch / width : 0) {
    case 1: return polyphase_rows<1>(run, samples(y), count);
    case 2: return polyphase_rows<2>(run, samples(y), count);
    case 3: return polyphase_rows<3>(run, samples(y), count);
    case 4: return polyphase_rows<4>(run, samples(y), count);
    default: return polyphase_rows<0>(run, samples(y), count);
  }
}

// Returns the sum of the outputs, which is finite only if they all are.
template <int Periods>
FL_NOINLINE Vector band_periods(const fl_phases& phases, const fl_term* terms, int term_count,
                                Index origin, Sample* y, Index count) {
  const Index period = phases.period, advance = phases.advance;
  Vector total = {};
  for (; count >= Periods; count -= Periods, origin += Periods * advance, y += Periods * period) {
    const fl_phase* band = phases.bands;
    for (Index next = 0; next < period; next += width, band++) {
      Vector sum[Periods] = {};
      for (int t = 0; t < term_count; t++) {
        const Sample* x = samples(terms[t].x) + origin + band->first;
        const Sample* taps = samples(terms[t].taps) + band->taps;
        // Inputs go four at a time, so that each period's address serves several multiply-adds.
        auto add_inputs = [&](auto inputs) {
          Vector tap[inputs.value];
          FL_UNROLL for (int k = 0; k < inputs.value; k++)
            tap[k] = load(taps + k * width);
          const Sample* in = x;
          FL_UNROLL for (int p = 0; p < Periods; p++, in = opaque(in + advance)) {
            FL_UNROLL for (int k = 0; k < inputs.value; k++)
              sum[p] = multiply_add(spread(in[k]), tap[k], sum[p]);
          }
          x += inputs.value, taps += inputs.value * width;
        };
        Index left = band->used;
        for (; left >= 4; left -= 4) add_inputs(Constant<4>{});
        for (; left > 0; left--) add_inputs(Constant<1>{});
      }
      FL_UNROLL for (int p = 0; p < Periods; p++) {
        store(y + p * period + lesser(next, period - width), sum[p]);
        total += sum[p];
      }
    }
  }
  if constexpr (Periods > 1)
    total += band_periods<Periods / 2>(phases, terms, term_count, origin, y, count);
  return total;
}

int polyphase_bands(const fl_phases* phases, const fl_term* terms, int term_count, Index origin,
                    void* y, Index periods) {
  return sum_lanes(band_periods<8>(*phases, terms, term_count, origin, samples(y), periods)) * 0 ==
         0;
}

}  // namespace
