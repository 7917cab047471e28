// The direct form for a stream's block of a few vectors, in an order of its own.
//
// In the order of direct_order.hpp, a filter of one chain leaves such a block with one sum for each
// vector, and every multiply-add waits for the last. Here each step's taps are shared out among
// several sums. An output still meets only its own samples.
#pragma once

#include "direct.hpp"

namespace {

// Narrower vectors give a block enough sums, and longer filters have chains to work on at once.
constexpr int most_block_vectors = 4;
constexpr bool is_small_block(Index taps, Index count) {
  return vector_bytes == line_bytes && count % width == 0 && count > 0 &&
         count <= most_block_vectors * width && taps >= 2 * width && taps < 3 * chain_taps(taps);
}

// Adds `Group` widths of taps for as long as there are so many, then fewer. Returns the tap
// reached.
template <int Group, class Sums>
FL_INLINE Index add_widths(Sums& sums, fl_term term, Index k) {
  for (; k + Group * width <= term.count; k += Group * width)
    add_groups<Group>(sums, Adjacent{}, samples(term.x) - k, samples(term.taps) + k, 0,
                      sums.chain_taps, fl_ahead{});
  if constexpr (Group > 1) return add_widths<Group / 2>(sums, term, k);
  return k;
}

template <int Vectors = most_block_vectors>
FL_INLINE void small_block(fl_term term, Sample* y, Index count) {
  if constexpr (Vectors > 1) {
    if (count < Vectors * width) return small_block<Vectors - 1>(term, y, count);
  }
  constexpr int chains = Vectors <= 2 ? 4 : 2;
  Tile<Vectors, chains> sums{width / chains};
  for (Index k = add_widths<usual_group>(sums, term, 0); k < term.count; k++) {
    const Vector tap = spread(samples(term.taps)[k]);
    FL_UNROLL for (int v = 0; v < Vectors; v++)
      sums.add(0, v, 0, tap, load(samples(term.x) + v * width - k));
  }
  sums.write(y, Adjacent{}, true);
}

}  // namespace
