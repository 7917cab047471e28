// Sums the lanes of `width` vectors together, for kernels that hold one output's terms in a vector.
#pragma once

#include "shuffles.hpp"

namespace {

// In each piece, a's half and then b's hold the sums of neighbouring lanes. This orders the halves.
struct JoinHalves {
  static constexpr int source(int lane) {
    const int half = piece_width / 2, rank = lane % (width / 2);
    return rank / half * piece_width + lane / (width / 2) * half + rank % half;
  }
};

// The sums of each pair of lanes: a's, then b's.
FL_INLINE Vector add_pairs(Vector a, Vector b) {
  return shuffle<JoinHalves>(shuffle<Unzip<1, piece_width, 0>>(a, b) +
                             shuffle<Unzip<1, piece_width, 1>>(a, b));
}

// Lane i of the result is the sum of the lanes of v[i], which is overwritten. Neighbouring lanes
// are added first, then neighbouring pairs, and so on, so most shuffles stay within the pieces.
template <int Done = 1>
FL_INLINE Vector sum_each(Vector* v) {
  if constexpr (Done == width) {
    return v[0];
  } else {
    constexpr int element = Done < piece_width ? 1 : piece_width;
    constexpr int segment = Done < piece_width ? piece_width : width;
    FL_UNROLL for (int i = 0; i < width / Done / 2; i++) {
      const Vector a = v[2 * i], b = v[2 * i + 1];
      v[i] = shuffle<Unzip<element, segment, 0>>(a, b) + shuffle<Unzip<element, segment, 1>>(a, b);
    }
    return sum_each<2 * Done>(v);
  }
}

}  // namespace
