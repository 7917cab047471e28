// A two-by-two fast FIR: three products for the four that two taps give two outputs. The identity
// is Winograd's F(2, 2), from "Arithmetic complexity of computations" (1980). Here the two taps, a
// and b, and the two outputs lie a vector apart rather than side by side, so nothing is shuffled:
//
//   shared      = (a + b) * x[n]
//   y[n]        = shared - b * d[n]           where d[n] = x[n] - x[n - width]
//   y[n + width] = shared + a * d[n + width]
//
// Where the taps end before b, a sample's rounding reaches a vector further than its products. A
// difference would also turn infinity into NaN, so a stretch with an outlier goes by `direct`.
#pragma once

#include "direct_block.hpp"
#include "direct_groups.hpp"

namespace {

constexpr int fast_pairs = 12;  // of vectors, in a tile
constexpr int fast_tile = 2 * fast_pairs * width;
// Outputs whose differences are made at once. The caller's hints lead by more than that.
constexpr int fast_stretch = 2 * fast_tile;
constexpr int fewest_fast_outputs = 2 * fast_stretch;  // that repay making the three filters

// It gains a tenth or more only in single precision on AVX2, as measured on a Skylake Xeon. In
// wider vectors the three shorter filters share too few loads, and in double precision the FFT
// overtakes it where it starts to gain. Fewer taps do not repay the differences.
constexpr bool has_fast_fir = vector_bytes == 32 && sample_bytes == 4;
constexpr int fewest_fast_taps = 3 * width + 1, most_fast_taps = 6 * width;

constexpr Index in_widths(Index count) { return (count + width - 1) / width; }

// Of the taps' absolute sum. With samples whose squares are normal, nothing then overflows or is
// flushed on the way.
constexpr Sample least_fast_size = 0x1p-40, most_fast_size = 0x1p40;

using FastSums = Tile<fast_pairs, 1, 2 * width>;

// A group of taps, two vectors apart, for each tap of the first vector. The first `longer` groups
// have `Long` taps, and the rest `Short`.
template <int Long, int Short>
FL_INLINE void add_comb(FastSums& sums, const Sample* x, const Sample* taps, Index longer) {
  const Sample *const middle = taps + (Long == Short ? width : longer), *const end = taps + width;
  auto add = [&](auto group) __attribute__((always_inline)) {
    add_groups<group.value>(sums, Adjacent{}, x, taps, 0, 1, fl_ahead{});
    x = opaque(x - 1), taps = opaque(taps + 1);
  };
  do add(Constant<Long>{});
  while (taps < middle);
  while (Long != Short && taps < end) add(Constant<Short>{});
}

// The three filters, at the places of the taps a. Where the taps end before b, it is zero.
struct FastTaps {
  const Sample* own;
  Index count;
  Sample size, summed[most_fast_taps], negated[most_fast_taps];

  explicit FastTaps(const fl_term& term) : own(samples(term.taps)), count(term.count) {
    Vector sizes = {};
    auto put = [&](Index at, Vector b) {
      const Vector a = load(own + at);
      store(summed + at, a + b), store(negated + at, -b);
      sizes += magnitudes(a);
    };
    put(count - width, Vector{});
    for (Index k = 0; k < count - width; k += width) {
      const Index at = lesser(k, count - 2 * width);
      put(at, load(own + at + width));
    }
    size = sum_lanes(sizes);
  }
};

// d[i] for i from width - `reach` to `count`. Reads x from -reach on, which is a whole
// number of vectors. Returns whether the samples' energy is a normal number.
FL_INLINE bool make_differences(const Sample* x, Sample* d, Index reach, Index count) {
  constexpr int ways = 8;  // enough to hide the multiply-add's latency
  Vector before = load(x - reach), energy[ways] = {before * before};
  auto take = [&](Index at, int way) __attribute__((always_inline)) {
    Vector in = load(x + at);
    pin(in);
    store(d + at, in - before), before = in;
    energy[way] = multiply_add(in, in, energy[way]);
  };
  for (Index at = width - reach; at < 0; at += width) take(at, 0);
  for (Index at = 0; at < count; at += ways * width) {
    FL_UNROLL for (int way = 0; way < ways; way++)
      take(at + way * width, way);
  }
  FL_UNROLL for (int way = ways - 1; way > 0; way--)
    energy[(way - 1) / 2] += energy[way];
  return __builtin_isnormal(sum_lanes(energy[0]));
}

// `Widths` is the taps' count in widths, rounded up.
template <int Widths>
FL_NOINLINE void fast_tiles(const FastTaps& taps, const Sample* x, const Sample* d, Sample* y,
                            Index count, fl_ahead ahead) {
  const Index longer = taps.count - (Widths - 1) * width;
  for (Index at = 0; at < count; at += fast_tile) {
    // Unless it is inlined, GCC takes this for a function with no effect, and drops it.
    auto fetch = [&](int turn) __attribute__((always_inline)) {
      constexpr int share = fast_tile * sample_bytes / 3;
      FL_UNROLL for (int i = turn * share; i < (turn + 1) * share; i += line_bytes) {
        prefetch<1>(ahead.input, at * sample_bytes + i);
        prefetch<1>(ahead.output, at * sample_bytes + i);
      }
    };
    FastSums sums;
    fetch(0);
    add_comb<(Widths + 1) / 2, Widths / 2>(sums, x + at, taps.summed, longer);
    sums.write(y + at, Adjacent{}, true);
    fetch(1);
    add_comb<(Widths + 1) / 2, Widths / 2>(sums, d + at + width, taps.own, longer);
    sums.write(y + at + width, Adjacent{}, true);
    fetch(2);
    FL_UNROLL for (int v = 0; v < fast_pairs; v++)
      sums.sum[0][v] = load(opaque(y) + at + v * 2 * width);
    add_comb<Widths / 2, (Widths - 1) / 2>(sums, d + at, taps.negated, longer);
    sums.write(y + at, Adjacent{}, true);
  }
}

// Returns false, with nothing done, for a call that it does not suit.
FL_INLINE bool fast_fir(const fl_term& term, Sample* y, Index count, fl_ahead ahead) {
  // The first outputs go by `direct`, which aligns y, and lets whole vectors be read before x.
  Index at = 2 * width - reinterpret_cast<uintptr_t>(y) % vector_bytes / sample_bytes;
  if (term.count < fewest_fast_taps || term.count > most_fast_taps || count < fewest_fast_outputs)
    return false;
  const FastTaps taps(term);
  if (!(taps.size >= least_fast_size && taps.size <= most_fast_size)) return false;
  auto* tiles = fast_tiles<in_widths(most_fast_taps)>;
  for_each_constant<in_widths(fewest_fast_taps), in_widths(most_fast_taps)>([&](auto widths) {
    if (in_widths(term.count) == widths.value) tiles = fast_tiles<widths.value>;
  });
  const Sample* x = samples(term.x);
  auto plainly = [&](Index first, Index size) {
    const fl_term rest = {x + first, term.taps, term.count};
    direct(&rest, 1, y + first, size, moved_on(ahead, first));
  };
  constexpr Index most_reach = in_widths(most_fast_taps) * width;
  alignas(line_bytes) Sample differences[most_reach + fast_stretch];
  Sample* const d = differences + most_reach;
  plainly(0, at);
  while (count - at >= fast_tile) {
    const Index size = count - at >= fast_stretch ? fast_stretch : fast_tile;
    if (make_differences(x + at, d, in_widths(term.count) * width, size))
      tiles(taps, x + at, d, y + at, size, moved_on(or_in_hand(ahead, x, y), at));
    else plainly(at, size);
    at += size;
  }
  if (at < count) at = lesser(at, count - width), plainly(at, count - at);  // a vector or more
  return true;
}

void fast_direct(const fl_term* terms, int term_count, void* y, Index count, fl_ahead ahead) {
  if constexpr (has_fast_fir) {
    if (term_count == 1 && fast_fir(terms[0], samples(y), count, ahead)) return;
  }
  if constexpr (has_large_groups) {
    if (term_count == 1 && suits_large_groups(terms[0].count, count))
      return large_groups(terms[0], samples(y), count, ahead);
  }
  if constexpr (vector_bytes == line_bytes) {
    if (term_count == 1 && is_small_block(terms[0].count, count))
      return small_block(terms[0], samples(y), count);
  }
  direct(terms, term_count, y, count, ahead);
}

}  // namespace
