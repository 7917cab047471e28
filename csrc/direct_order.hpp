// The one order in which every direct-form kernel adds an output's products. Rounding then depends
// on the output's own samples and the taps, and not on where it falls or on how the signal lies.
//
//   chain   products added one after another, from zero. An output is its chains' sums, in order.
//   step    part of a chain, in which taps go by in groups one vector width apart:
//           w, 0, w + 1, 1 ... Such taps read the same vectors, so a group shares its loads.
//
// Short chains let a small tile work on several at once, which hides the multiply-add's latency.
// Each costs a large tile a little, so a longer filter has longer chains.
#pragma once

#include "shuffles.hpp"

namespace {

constexpr int usual_group = vector_registers == 32 ? 4 : 2;
constexpr int largest_group = usual_group + 1;
constexpr int step_taps = usual_group * width;
constexpr int longest_chain = 128;

constexpr Index chain_taps(Index taps) {
  return taps >= 2 * longest_chain ? longest_chain : greater(step_taps, taps >= 64 ? 64 : 32);
}

// Where a vector fills a cache line, short filters wait on their loads. They have two chains, of
// the taps in the first and in the second half of each width, which `StraddledTile` sums at once.
constexpr bool is_straddled(Index taps) {
  return vector_bytes == line_bytes && 8 * taps >= 5 * width && 4 * taps < 11 * width;
}

constexpr int straddled_group = 6;  // the most taps that lie half a width apart in such a filter

// Of the `count` taps from `first` on, those in the first `residues` places of each width.
struct Chain {
  Index first, count, residues;
  bool last;
};

// The last chain, and a chain's last step, take up to one width more rather than leave it over.
template <class Body>
FL_INLINE void for_each_chain(Index taps, Index first, Body body) {
  const bool straddled = is_straddled(taps);
  const Index residues = straddled ? width / 2 : width, length = chain_taps(taps);
  for (bool last = first >= taps; !last; first += straddled ? residues : length) {
    last = straddled ? first > 0 : taps - first <= length + width;
    body(Chain{first, last || straddled ? taps - first : length, residues, last});
  }
}

constexpr bool is_one_chain(Index taps) {
  return !is_straddled(taps) && taps <= chain_taps(taps) + width;
}

constexpr bool is_last_step(Index taps_left) { return taps_left <= largest_group * width; }

}  // namespace
