// Lane permutations and reductions, for any vector width.
#pragma once

#include "simd.hpp"

namespace {

// In each segment of lanes: the even (or odd) elements of a's segment, then those of b's.
template <int Element, int Segment, int Odd>
struct Unzip {
  static constexpr int source(int lane) {
    const int within = lane % Segment, rank = within % (Segment / 2);
    return (within >= Segment / 2 ? width : 0) + lane - within +
           (2 * (rank / Element) + Odd) * Element + rank % Element;
  }
};

// In each segment of lanes: the lower (or upper) halves of a's and b's, interleaved.
template <int Upper, int Segment = width>
struct Zip {
  static constexpr int source(int lane) {
    return lane % 2 * width + lane / Segment * Segment + (Upper * Segment + lane % Segment) / 2;
  }
};

// The upper half of a, then the lower half of b.
struct Middle {
  static constexpr int source(int lane) { return lane + width / 2; }
};

// In each piece: the last `Shift` lanes of a's, then the first of b's.
template <int Shift>
struct Slide {
  static constexpr int source(int lane) {
    return lane - Shift + (lane % piece_width < Shift ? piece_width : width);
  }
};

template <int Bits>
struct Flip {
  static constexpr int source(int lane) { return lane ^ Bits; }
};

template <class Pattern>
FL_INLINE Vector shuffle(Vector a) {
  return shuffle<Pattern>(a, a);
}

// Transposes, in every segment, the square of elements formed by v[0], v[Stride], v[2 * Stride]...
template <int Element, int Segment, int Stride = 1>
FL_INLINE void transpose(Vector* v) {
  constexpr int side = Segment / Element;
  if constexpr (side > 1) {
    FL_UNROLL for (int round = 1; round < side; round *= 2) {
      Vector next[side];
      FL_UNROLL for (int i = 0; i < side / 2; i++) {
        const Vector a = v[2 * i * Stride], b = v[(2 * i + 1) * Stride];
        next[i] = shuffle<Unzip<Element, Segment, 0>>(a, b);
        next[i + side / 2] = shuffle<Unzip<Element, Segment, 1>>(a, b);
      }
      FL_UNROLL for (int i = 0; i < side; i++)
        v[i * Stride] = next[i];
    }
  }
}

// Transposes width / Element whole vectors: first within their pieces, then the pieces.
template <int Element>
FL_INLINE void transpose_square(Vector* v) {
  constexpr int inner = piece_width / Element;
  FL_UNROLL for (int i = 0; i < width / Element; i += inner)
    transpose<Element, piece_width>(v + i);
  FL_UNROLL for (int i = 0; i < inner; i++)
    transpose<piece_width, width, inner>(v + i);
}

// Deals the samples of `Count` vectors out to them in turn, as cards are dealt.
template <int Count>
FL_INLINE void deal(Vector* v) {
  FL_UNROLL for (int round = 1; round < Count; round *= 2) {
    Vector next[Count];
    FL_UNROLL for (int i = 0; i < Count / 2; i++) {
      next[i] = shuffle<Unzip<1, width, 0>>(v[2 * i], v[2 * i + 1]);
      next[i + Count / 2] = shuffle<Unzip<1, width, 1>>(v[2 * i], v[2 * i + 1]);
    }
    FL_UNROLL for (int i = 0; i < Count; i++)
      v[i] = next[i];
  }
}

// The inverse of `deal`.
template <int Count>
FL_INLINE void interleave(Vector* v) {
  FL_UNROLL for (int round = 1; round < Count; round *= 2) {
    Vector next[Count];
    FL_UNROLL for (int i = 0; i < Count / 2; i++) {
      next[2 * i] = shuffle<Zip<0>>(v[i], v[i + Count / 2]);
      next[2 * i + 1] = shuffle<Zip<1>>(v[i], v[i + Count / 2]);
    }
    FL_UNROLL for (int i = 0; i < Count; i++)
      v[i] = next[i];
  }
}

template <int Half = width / 2>
FL_INLINE Sample sum_lanes(Vector v) {
  if constexpr (Half == 0) return v[0];
  else return sum_lanes<Half / 2>(v + shuffle<Flip<Half>>(v));
}

FL_INLINE Vector magnitudes(Vector v) { return (Vector)((Mask)v & ~(Mask)spread(Sample(-0.0))); }

// False in the lanes that hold NaN.
FL_INLINE Mask within(Vector v, Vector limit) { return magnitudes(v) <= limit; }

FL_INLINE Vector keep(Vector v, Mask mask) { return (Vector)((Mask)v & mask); }

FL_INLINE bool all_lanes(Mask mask) {
#if defined(__AVX2__) && !defined(__AVX512F__)
  return _mm256_movemask_ps((__m256)mask) == 0xff;
#else
  return sum_lanes(keep(spread(1), ~mask)) == 0;
#endif
}

}  // namespace
