// Butterflies of radix 2, 4 and 8 on vectors of split complex numbers.
//
// split:  v[c] = sum over j of v[j] * w^j * exp(2 pi i c j / Radix)
// merge:  its inverse, times Radix
//
// Each w^j, j >= 1, comes as its cosine and its sine. Where registers are plenty, the tangent
// stands for the sine (Linzer and Feig, 1993): a product is then two multiply-adds and a scaling,
// and the scaling often fuses with the addition that follows. That saves arithmetic but costs
// copies, since a multiply-add overwrites an operand, and AVX2 processors run out of instructions
// first.
#pragma once

#include "shuffles.hpp"

namespace {

struct Complex {
  Vector re, im;
};

FL_INLINE Complex operator+(Complex a, Complex b) { return {a.re + b.re, a.im + b.im}; }
FL_INLINE Complex operator-(Complex a, Complex b) { return {a.re - b.re, a.im - b.im}; }
FL_INLINE Complex operator*(Complex a, Vector scale) { return {a.re * scale, a.im * scale}; }
FL_INLINE Complex operator*(Complex a, Complex b) {
  return {multiply_subtract(a.im, b.im, a.re * b.re), multiply_add(a.im, b.re, a.re * b.im)};
}
FL_INLINE Complex multiply_add(Complex a, Complex b, Complex c) {
  return {multiply_subtract(a.im, b.im, multiply_add(a.re, b.re, c.re)),
          multiply_add(a.im, b.re, multiply_add(a.re, b.im, c.im))};
}
FL_INLINE Complex multiply_add(Complex a, Vector scale, Complex c) {
  return {multiply_add(a.re, scale, c.re), multiply_add(a.im, scale, c.im)};
}
FL_INLINE Complex multiply_subtract(Complex a, Vector scale, Complex c) {
  return {multiply_subtract(a.re, scale, c.re), multiply_subtract(a.im, scale, c.im)};
}
FL_INLINE Complex plus_i_times(Complex a, Complex b) { return {a.re - b.im, a.im + b.re}; }
FL_INLINE Complex minus_i_times(Complex a, Complex b) { return {a.re + b.im, a.im - b.re}; }

template <class Pattern>
FL_INLINE Complex shuffle(Complex a) {
  return {shuffle<Pattern>(a.re), shuffle<Pattern>(a.im)};
}

template <int Odd>
FL_INLINE Complex duplicate(const Complex& a) {
  return {duplicate<Odd>(a.re), duplicate<Odd>(a.im)};
}

constexpr bool uses_tangents = vector_bytes != 32;

// Part is Sample where all lanes share the factor, and Vector where each has its own.
template <class Part>
struct Twiddle {
  Part rise, cosine;  // rise is the sine or the tangent
};

// v times w or its conjugate. With tangents, the product still lacks the factor w.cosine.
template <bool Conjugate, class Part>
FL_INLINE Complex turned(Complex v, const Twiddle<Part>& w) {
  const Vector rise = spread(w.rise);
  const Complex base = uses_tangents ? v : v * spread(w.cosine);
  if (Conjugate) return {multiply_add(v.im, rise, base.re), multiply_subtract(v.re, rise, base.im)};
  return {multiply_subtract(v.im, rise, base.re), multiply_add(v.re, rise, base.im)};
}

template <bool Conjugate, class Part>
FL_INLINE Complex times(Complex v, const Twiddle<Part>& w) {
  return uses_tangents ? turned<Conjugate>(v, w) * spread(w.cosine) : turned<Conjugate>(v, w);
}

// The unscaled transform of `Radix` values, in place, after its first additions:
// v[j] and v[j + Radix / 2] already hold their sum and their difference.
template <int Radix, bool Inverse>
FL_INLINE void finish_transform(Complex* v) {
  auto ahead = [](Complex a, Complex b) {
    return Inverse ? minus_i_times(a, b) : plus_i_times(a, b);
  };
  auto behind = [](Complex a, Complex b) {
    return Inverse ? plus_i_times(a, b) : minus_i_times(a, b);
  };
  if constexpr (Radix == 4) {
    const Complex a = v[0], b = v[1], c = v[2], d = v[3];
    v[0] = a + b, v[1] = ahead(c, d), v[2] = a - b, v[3] = behind(c, d);
  } else if constexpr (Radix == 8) {
    Complex even[4] = {v[0], v[2], v[4], v[6]}, odd[4] = {v[1], v[3], v[5], v[7]};
    finish_transform<4, Inverse>(even);
    finish_transform<4, Inverse>(odd);
    const Vector root_half = spread(Sample(0.70710678118654752440));
    const Complex eighth = ahead(odd[1], odd[1]), three_eighths = behind(odd[3], odd[3]);
    v[0] = even[0] + odd[0], v[4] = even[0] - odd[0];
    v[2] = ahead(even[2], odd[2]), v[6] = behind(even[2], odd[2]);
    v[1] = multiply_add(eighth, root_half, even[1]);
    v[5] = multiply_subtract(eighth, root_half, even[1]);
    v[3] = multiply_subtract(three_eighths, root_half, even[3]);
    v[7] = multiply_add(three_eighths, root_half, even[3]);
  }
}

template <int Radix, class Part>
FL_INLINE void split(Complex* v, const Twiddle<Part>* w) {
  FL_UNROLL for (int j = 0; j < Radix / 2; j++) {
    const int opposite = j + Radix / 2;
    const Complex a = j ? times<false>(v[j], w[j - 1]) : v[0];
    const Complex b = turned<false>(v[opposite], w[opposite - 1]);
    const Vector cosine = spread(w[opposite - 1].cosine);
    v[j] = uses_tangents ? multiply_add(b, cosine, a) : a + b;
    v[opposite] = uses_tangents ? multiply_subtract(b, cosine, a) : a - b;
  }
  finish_transform<Radix, false>(v);
}

template <int Radix, class Part>
FL_INLINE void merge(Complex* v, const Twiddle<Part>* w) {
  FL_UNROLL for (int j = 0; j < Radix / 2; j++) {
    const Complex a = v[j], b = v[j + Radix / 2];
    v[j] = a + b, v[j + Radix / 2] = a - b;
  }
  finish_transform<Radix, true>(v);
  FL_UNROLL for (int j = 1; j < Radix; j++)
    v[j] = times<true>(v[j], w[j - 1]);
}

}  // namespace
