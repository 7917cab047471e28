// Direct form: y[i] = sum over k of taps[k] * x[i - k].
//
// Lanes hold neighbouring outputs, and a tile of such vectors stays in registers while the taps go
// by. Taps one vector width apart read the same unaligned vectors, so they go by in groups that
// share their loads. No tap is ever padded, so a NaN reaches only the outputs that it should.
#pragma once

#include "shuffles.hpp"

namespace {

constexpr int tile_vectors = vector_registers == 32 ? 16 : vector_bytes == 32 ? 12 : 8;
constexpr int usual_group = vector_registers == 32 ? 4 : 2;
constexpr int largest_group = usual_group + 1;

// Sums of `Vectors` vectors of outputs, and how taps `spacing` apart are added to them.
// A small tile has too few sums to hide the multiply-add's latency, so it keeps several sets.
template <int Vectors>
struct Tile {
  static constexpr int vectors = Vectors, spacing = width;
  static constexpr int sets = Vectors >= 8 ? 1 : lesser(8 / Vectors, usual_group);
  Vector sum[sets][Vectors] = {};

  FL_INLINE void add(int v, int j, Vector tap, Vector in) {
    if (v + j >= 0 && v + j < Vectors)
      sum[j % sets][v + j] = multiply_add(tap, in, sum[j % sets][v + j]);
  }
  FL_INLINE Vector result(int v) const {
    Vector total = sum[0][v];
    FL_UNROLL for (int s = 1; s < sets; s++)
      total += sum[s][v];
    return total;
  }
};

// Short filters have few taps a whole vector apart, and wait on their loads. With a second row of
// sums that straddle the first, taps half a vector apart can share loads too.
struct StraddledTile {
  static constexpr int vectors = 12, spacing = width / 2;
  Vector sum[2 * vectors + 1] = {};  // sum[p] starts at output (p - 1) * spacing

  FL_INLINE void add(int v, int j, Vector tap, Vector in) {
    const int p = 2 * v + j + 1;
    if (p >= 0 && p <= 2 * vectors) sum[p] = multiply_add(tap, in, sum[p]);
  }
  FL_INLINE Vector result(int v) const {
    return sum[2 * v + 1] + shuffle<Middle>(sum[2 * v], sum[2 * v + 2]);
  }
};

// Taps r, r + spacing ... r + (Group - 1) * spacing, for each r from `begin` to `end`.
template <int Group, class Sums>
FL_INLINE void add_groups(Sums& sums, const Sample* x, const Sample* taps, Index begin, Index end,
                          fl_ahead ahead) {
  constexpr int earliest = -(((Group - 1) * Sums::spacing + width - 1) / width);
  constexpr int share =
      (Sums::vectors * vector_bytes / Sums::spacing + line_bytes - 1) / line_bytes * line_bytes;
  for (Index r = begin; r < end; r++) {
    if (Sums::vectors >= 8 && ahead.input) {
      FL_UNROLL for (int i = 0; i < share; i += line_bytes) {
        prefetch<1>(ahead.input, r * share + i);
        prefetch<1>(ahead.output, r * share + i);
      }
    }
    Vector tap[Group];
    FL_UNROLL for (int j = 0; j < Group; j++)
      tap[j] = spread(taps[r + j * Sums::spacing]);
    FL_UNROLL for (int v = earliest; v < Sums::vectors; v++) {
      Vector in = load(x - r + v * width);
      if (Group > 1) pin(in);
      FL_UNROLL for (int j = 0; j < Group; j++)
        sums.add(v, j, tap[j], in);
    }
  }
}

// The last taps, at most Group * spacing: the first few groups are one tap larger than the rest.
template <int Group, class Sums>
FL_INLINE void add_last(Sums& sums, const Sample* x, const Sample* taps, Index count,
                        fl_ahead ahead) {
  if constexpr (Group > 0) {
    const Index full = count - (Group - 1) * Sums::spacing;
    add_groups<Group>(sums, x, taps, greater(full - Sums::spacing, 0), lesser(full, Sums::spacing),
                      ahead);
    add_last<Group - 1>(sums, x, taps, count, ahead);
  }
}

// Outputs from `at` to `end`, a whole number of tiles.
template <class Sums>
FL_NOINLINE void direct_tiles(const fl_term* terms, int term_count, Sample* y, Index at, Index end,
                              fl_ahead ahead) {
  constexpr Index step = usual_group * Sums::spacing;
  for (; at < end; at += Sums::vectors * width) {
    Sums sums;
    fl_ahead next = {};
    if (ahead.input) next = {ahead.input + at * sample_bytes, ahead.output + at * sample_bytes};
    for (int t = 0; t < term_count; t++) {
      const Sample *x = samples(terms[t].x) + at, *taps = samples(terms[t].taps);
      Index count = terms[t].count;
      for (; count > largest_group * Sums::spacing; count -= step, x -= step, taps += step) {
        // A long filter and its input outgrow the first-level cache.
        FL_UNROLL for (int i = 0; i < step * sample_bytes; i += line_bytes) {
          prefetch<1>(x, i - 2 * step * sample_bytes);
          prefetch<1>(taps, i + step * sample_bytes);
        }
        add_groups<usual_group>(sums, x, taps, 0, Sums::spacing, fl_ahead{});
      }
      add_last<largest_group>(sums, x, taps, count, next);
    }
    FL_UNROLL for (int v = 0; v < Sums::vectors; v++)
      store(y + at + v * width, sums.result(v));
  }
}

// One output, with the lanes across the taps: for blocks shorter than a vector.
FL_INLINE Sample dot(const Sample* x, const Sample* taps, Index count) {
  auto reversed = [&](Index k) { return shuffle<Flip<width - 1>>(load(x - k - (width - 1))); };
  Vector sum[4] = {};
  Index k = 0;
  for (; k + 4 * width <= count; k += 4 * width) {
    FL_UNROLL for (int j = 0; j < 4; j++)
      sum[j] = multiply_add(load(taps + k + j * width), reversed(k + j * width), sum[j]);
  }
  for (; k + width <= count; k += width) sum[0] = multiply_add(load(taps + k), reversed(k), sum[0]);
  Sample total = k ? sum_lanes(sum[0] + sum[1] + (sum[2] + sum[3])) : 0;
  for (; k < count; k++) total += taps[k] * x[-k];
  return total;
}

// Outputs from `at` on, in ever smaller tiles. A last tile steps back over outputs already made
// when that is cheaper than the smaller ones.
template <int Vectors>
FL_INLINE void direct_from(const fl_term* terms, int term_count, Sample* y, Index at, Index count,
                           fl_ahead ahead) {
  constexpr Index size = Vectors * width;
  const Index left = (count - at) % size;
  if (count - at >= size)
    direct_tiles<Tile<Vectors>>(terms, term_count, y, at, count - left, ahead);
  if (left == 0) return;
  if (Vectors == 1 || (count >= size && 8 * left > (Vectors >= 8 ? 6 : 4) * size))
    direct_tiles<Tile<Vectors>>(terms, term_count, y, count - size, count, fl_ahead{});
  else if constexpr (Vectors > 1)
    direct_from<(Vectors > 8 ? 8 : Vectors / 2)>(terms, term_count, y, count - left, count, ahead);
}

void direct(const fl_term* terms, int term_count, void* output, Index count, fl_ahead ahead) {
  Sample* y = samples(output);
  if (count < width) {
    for (Index i = 0; i < count; i++) {
      y[i] = 0;
      for (int t = 0; t < term_count; t++)
        y[i] += dot(samples(terms[t].x) + i, samples(terms[t].taps), terms[t].count);
    }
    return;
  }
  Index at = 0;
  if (count >= 48 * width) {  // long enough for aligned stores to repay a little overlap
    direct_tiles<Tile<2>>(terms, term_count, y, 0, 2 * width, fl_ahead{});
    at = 2 * width - reinterpret_cast<uintptr_t>(y) % vector_bytes / sample_bytes;
    // Straddled sums read half a vector early, which is inside the input from here on.
    if constexpr (vector_bytes == line_bytes) {
      if (8 * terms[0].count >= 5 * width && 4 * terms[0].count < 11 * width) {
        const Index end = count - (count - at) % (StraddledTile::vectors * width);
        direct_tiles<StraddledTile>(terms, term_count, y, at, end, ahead);
        at = end;
      }
    }
  }
  direct_from<tile_vectors>(terms, term_count, y, at, count, ahead);
}

}  // namespace
