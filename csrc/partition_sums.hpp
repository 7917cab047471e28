// The sum over partitions, in the leaves of a transform:
//
//   Y[n] = sum over p of H[p] * X[n - p]
//
// It waits on memory, and all of Y[n + 1] but its first term is made of the same spectra. So a row
// takes turns: in a long turn it reads them all and makes both sums, and in the short turn after it
// adds the one term left. The two halves of a leaf are out of step, so all steps cost the same.
//
//   spectra   [ H[0], by row ][ H[1] onward: half, leaf, band, partition, row in the band ]
//   history   [ carry, by row ][ a ring of X: half, leaf, band, slot, row in the band ]
//
// Each part is read straight through. A long turn leaves its second sum in the carry, and a short
// turn leaves its X there.
#pragma once

#include "fft.hpp"

namespace {

constexpr int half_leaf = leaf_rows / 2;
// Rows summed at once. Each has two sums, or four of pairs, and they must fit the registers.
constexpr int band_rows = half_leaf / residue;

// Where the band that starts at `row` of a leaf has its run of `length` spectra.
FL_INLINE Index band_start(const fl_fft& fft, Index leaf, int row, Index length) {
  const Index rows = fft.points / width;
  return rows + (row / half_leaf * (rows / 2) + leaf * half_leaf + row % half_leaf) * length;
}

struct KeepPartitionSpectrum {
  static constexpr bool merges = false;
  const fl_fft& fft;
  Complex* spectra;
  Index part, parts;

  FL_INLINE void idle(Index, int) const {}
  template <class Twisted>
  FL_INLINE void visit(Complex* v, Index leaf, Twisted) const {
    FL_UNROLL for (int row = 0; row < leaf_rows; row += band_rows) {
      const Index at = part == 0 ? leaf * leaf_rows + row
                                 : band_start(fft, leaf, row, parts - 1) + (part - 1) * band_rows;
      store_rows<band_rows>(spectra + at, 1, v + row);
    }
  }
};

void partition_spectrum(const fl_fft* fft, const void* const taps[2], int planes, Index count,
                        void* work, void* spectra, Index part, Index parts) {
  transform_taps(*fft, taps, planes, count, work,
                 KeepPartitionSpectrum{*fft, static_cast<Complex*>(spectra), part, parts});
}

// A row's sum of products of residues.
struct RowSum {
  Complex even = {}, odd = {};

  FL_INLINE void add(const Complex& x, const Complex& h) {
    even = multiply_add(x, residue == 1 ? h : duplicate<0>(h), even);
    if (residue == 2) odd = multiply_add(x, duplicate<1>(h), odd);
  }
  FL_INLINE Complex result(const Complex* roots, int row) const {
    return residue == 1 ? even : join_pairs(even, odd, roots[row]);
  }
};

class SumPartitions {
 public:
  static constexpr bool merges = true;

  // Slots are filled downward, so that older inputs lie at higher addresses, as later taps do.
  explicit SumPartitions(const fl_step& step)
      : fft(*step.fft),
        spectra(static_cast<const Complex*>(step.spectra)),
        history(static_cast<Complex*>(step.history)),
        parts(step.parts),
        newest((parts - 1 - step.number % parts) * band_rows),
        long_half(step.number & 1) {}

  FL_INLINE void idle(Index, int) const {}
  template <class Twisted>
  FL_INLINE void visit(Complex* v, Index leaf, Twisted) const {
    Complex rows[leaf_rows];
    FL_UNROLL for (int j = 0; j < leaf_rows; j++)
      rows[j] = {v[j].re, v[j].im};
    short_turn(rows, leaf, (1 - long_half) * half_leaf);
    for (int row = 0; row < half_leaf; row += band_rows)
      long_turn(rows, leaf, long_half * half_leaf + row);
    FL_UNROLL for (int j = 0; j < leaf_rows; j++)
      v[j] = {rows[j].re, rows[j].im};
  }

 private:
  FL_INLINE void short_turn(Complex* rows, Index leaf, int first) const {
    FL_UNROLL for (int j = 0; j < half_leaf; j++) {
      const int row = first + j;
      const Complex x = {rows[row].re, rows[row].im};
      Complex& carry = history[leaf * leaf_rows + row];
      RowSum sum = {{carry.re, carry.im}};
      sum.add(x, spectra[leaf * leaf_rows + row]);
      copy(carry, x);
      copy(rows[row], sum.result(leaf_roots(fft, leaf), row));
    }
  }

  FL_INLINE void long_turn(Complex* rows, Index leaf, int first) const {
    Complex* const carry = history + leaf * leaf_rows + first;
    Complex* const ring = history + band_start(fft, leaf, first, parts);
    auto before = [&](Index slot) {
      return slot + band_rows == parts * band_rows ? 0 : slot + band_rows;
    };
    RowSum now[band_rows], next[band_rows];
    FL_UNROLL for (int j = 0; j < band_rows; j++) {
      copy(ring[before(newest) + j], carry[j]);
      copy(ring[newest + j], rows[first + j]);
      now[j].add(rows[first + j], spectra[leaf * leaf_rows + first + j]);
    }
    const Complex* h = spectra + band_start(fft, leaf, first, parts - 1);
    for (Index newer = newest, older = before(newer); older != newest; h += band_rows) {
      FL_UNROLL for (int j = 0; j < band_rows; j++) {
        now[j].add(ring[older + j], h[j]);
        next[j].add(ring[newer + j], h[j]);
      }
      newer = older, older = before(older);
    }
    FL_UNROLL for (int j = 0; j < band_rows; j++) {
      copy(rows[first + j], now[j].result(leaf_roots(fft, leaf), first + j));
      copy(carry[j], next[j].result(leaf_roots(fft, leaf), first + j));
    }
  }

  // Compilers copy a whole struct in narrow pieces.
  static FL_INLINE void copy(Complex& to, const Complex& from) { to.re = from.re, to.im = from.im; }

  const fl_fft& fft;
  const Complex* spectra;
  Complex* history;
  Index parts, newest;
  int long_half;
};

}  // namespace
