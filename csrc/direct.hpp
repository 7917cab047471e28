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

// A small tile has too few sums to hide the multiply-add's latency, so it keeps several sets.
template <int Vectors>
struct Tile {
  static constexpr int sets = Vectors >= 8 ? 1 : lesser(8 / Vectors, usual_group);
  Vector sum[sets][Vectors] = {};

  // Taps r, r + width ... r + (Group - 1) * width, for each r from `begin` to `end`.
  template <int Group>
  FL_INLINE void add_groups(const Sample* x, const Sample* taps, Index begin, Index end) {
    for (Index r = begin; r < end; r++) {
      Vector tap[Group];
      FL_UNROLL for (int j = 0; j < Group; j++) tap[j] = spread(taps[r + j * width]);
      FL_UNROLL for (int v = 1 - Group; v < Vectors; v++) {
        Vector in = load(x - r + v * width);
        if (Group > 1) pin(in);
        FL_UNROLL for (int j = 0; j < Group; j++) {
          if (v + j < 0 || v + j >= Vectors) continue;
          sum[j % sets][v + j] = multiply_add(tap[j], in, sum[j % sets][v + j]);
        }
      }
    }
  }

  // The last taps, at most Group * width: the first few groups are one tap larger than the rest.
  template <int Group = largest_group>
  FL_INLINE void add_last(const Sample* x, const Sample* taps, Index count) {
    if constexpr (Group > 0) {
      const Index full = count - (Group - 1) * width;
      add_groups<Group>(x, taps, greater(full - width, 0), lesser(full, width));
      add_last<Group - 1>(x, taps, count);
    }
  }

  FL_INLINE void add_term(const Sample* x, const Sample* taps, Index count) {
    constexpr Index step = usual_group * width;
    for (; count > largest_group * width; count -= step, x -= step, taps += step)
      add_groups<usual_group>(x, taps, 0, width);
    add_last(x, taps, count);
  }
};

// Outputs from `at` to `end`, a whole number of tiles.
template <int Vectors>
FL_NOINLINE void direct_tiles(const fl_term* terms, int term_count, Sample* y, Index at, Index end,
                              fl_ahead ahead) {
  for (; at < end; at += Vectors * width) {
    Tile<Vectors> tile;
    if (Vectors == tile_vectors && ahead.input) {
      FL_UNROLL for (int i = 0; i < Vectors * vector_bytes; i += line_bytes) {
        prefetch(ahead.input, at * sample_bytes + i);
        prefetch(ahead.output, at * sample_bytes + i);
      }
    }
    for (int t = 0; t < term_count; t++)
      tile.add_term(samples(terms[t].x) + at, samples(terms[t].taps), terms[t].count);
    FL_UNROLL for (int v = 0; v < Vectors; v++) {
      FL_UNROLL for (int s = 1; s < tile.sets; s++) tile.sum[0][v] += tile.sum[s][v];
      store(y + at + v * width, tile.sum[0][v]);
    }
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
  if (count - at >= size) direct_tiles<Vectors>(terms, term_count, y, at, count - left, ahead);
  if (left == 0) return;
  if (Vectors == 1 || (count >= size && 8 * left > (Vectors >= 8 ? 6 : 4) * size))
    direct_tiles<Vectors>(terms, term_count, y, count - size, count, fl_ahead{});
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
  if (count >= 512 * width) {  // long enough for aligned stores to repay one more vector
    direct_tiles<1>(terms, term_count, y, 0, width, fl_ahead{});
    at = width - reinterpret_cast<uintptr_t>(y) % vector_bytes / sample_bytes;
  }
  direct_from<tile_vectors>(terms, term_count, y, at, count, ahead);
}

}  // namespace
