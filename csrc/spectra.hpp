// Spectra that outlive a walk, so that one transform can serve many products.
//
// They are split down to single points, even where the fused kernel stops at pairs: that costs a
// little once, and halves the work of every product. Spectra that are summed together share a
// shelf:
//
//   shelf   [ half of a leaf ][ leaf ][ spectrum ][ row in the half ]
//
// A shelf of one spectrum has its rows in their own order.
#pragma once

#include "fft.hpp"

namespace {

constexpr int band_rows = leaf_rows / 2;  // a band is half a leaf of one spectrum

struct Shelf {
  Complex* rows;
  Index half_step, leaf_step;

  FL_INLINE Shelf(const void* data, Index count, Index points)
      : rows(static_cast<Complex*>(const_cast<void*>(data))),
        half_step(count == 1 ? band_rows : count * points / width / 2),
        leaf_step(count == 1 ? leaf_rows : count * band_rows) {}

  // The band of the first spectrum. Those of the others follow it.
  FL_INLINE Complex* band(Index leaf, int half) const {
    return rows + half * half_step + leaf * leaf_step;
  }
};

// Compilers copy a whole struct in narrow pieces.
FL_INLINE void copy(Complex& to, const Complex& from) { to.re = from.re, to.im = from.im; }

// A row in registers. Each half is used twice in a product, and would be loaded twice.
FL_INLINE Complex held(const Complex& row) {
  Complex value = {row.re, row.im};
  pin(value.re), pin(value.im);
  return value;
}

// Where residues are pairs modulo z^2 - r: the square roots of r, for each two rows of a leaf.
FL_INLINE const Twiddle<Vector>* leaf_halves(const fl_fft& fft, Index leaf) {
  return static_cast<const Twiddle<Vector>*>(fft.halves) + (fft.twists ? 0 : leaf * leaf_rows / 2);
}

template <class Even, class Odd>
FL_INLINE void shuffle_two_rows(Complex* v) {
  const Complex a = v[0], b = v[1];
  v[0] = {shuffle<Even>(a.re, b.re), shuffle<Even>(a.im, b.im)};
  v[1] = {shuffle<Odd>(a.re, b.re), shuffle<Odd>(a.im, b.im)};
}

FL_INLINE void split_pairs(const fl_fft& fft, Index leaf, Complex* v) {
  FL_UNROLL for (int j = 0; residue == 2 && j < leaf_rows; j += 2) {
    shuffle_two_rows<Unzip<1, piece_width, 0>, Unzip<1, piece_width, 1>>(v + j);
    split<2>(v + j, leaf_halves(fft, leaf) + j / 2);
  }
}

FL_INLINE void merge_pairs(const fl_fft& fft, Index leaf, Complex* v) {
  FL_UNROLL for (int j = 0; residue == 2 && j < leaf_rows; j += 2) {
    merge<2>(v + j, leaf_halves(fft, leaf) + j / 2);
    shuffle_two_rows<Zip<0, piece_width>, Zip<1, piece_width>>(v + j);
  }
}

// The forward transform's visitor.
class KeepSpectrum {
 public:
  static constexpr bool splits = true, merges = false;

  KeepSpectrum(const fl_fft& fft, fl_slot slot)
      : fft(fft), shelf(slot.shelf, slot.count, fft.points) {
    shelf.rows += slot.index * band_rows;
  }

  FL_INLINE fl_ahead ahead() const { return {}; }
  template <class Twisted>
  FL_INLINE void visit(Complex* v, Index leaf, Twisted) const {
    split_pairs(fft, leaf, v);
    FL_UNROLL for (int j = 0; j < leaf_rows; j++)
      copy(shelf.band(leaf, j / band_rows)[j % band_rows], v[j]);
  }

 private:
  const fl_fft& fft;
  Shelf shelf;
};

void taps_spectrum(const fl_fft* fft, const void* const taps[2], int planes, Index count,
                   void* work, fl_slot to) {
  transform_taps(*fft, taps, planes, count, work, 1, KeepSpectrum(*fft, to));
}

// An inverse transform's visitor, which sums products as it needs them.
class SumProducts {
 public:
  static constexpr bool splits = false, merges = true;

  SumProducts(const fl_fft& fft, const fl_products& products, const char* output)
      : fft(fft),
        inputs(products.inputs, products.input_count, fft.points),
        filters(products.filters, products.count, fft.points),
        sources(products.sources),
        count(products.count),
        output(output) {}

  FL_INLINE fl_ahead ahead() const { return {nullptr, output}; }
  template <class Twisted>
  FL_INLINE void visit(Complex* v, Index leaf, Twisted) const {
    const Complex* x[2] = {inputs.band(leaf, 0), inputs.band(leaf, 1)};
    const Complex* h[2] = {filters.band(leaf, 0), filters.band(leaf, 1)};
    FL_UNROLL for (int j = 0; j < leaf_rows; j++)
      v[j] = Complex{};
    for (Index k = 0; k < count; k++) {
      const Index source = sources[k];
      FL_UNROLL for (int j = 0; j < leaf_rows; j++)
        v[j] = multiply_add(held(x[j / band_rows][source * band_rows + j % band_rows]),
                            held(h[j / band_rows][k * band_rows + j % band_rows]), v[j]);
    }
    merge_pairs(fft, leaf, v);
  }

 private:
  const fl_fft& fft;
  Shelf inputs, filters;
  const Index* sources;
  Index count;
  const char* output;
};

// An inverse transform's visitor, for sums that lie in its work area.
struct TakeSums {
  static constexpr bool splits = false, merges = true;
  const fl_fft& fft;
  const Complex* sums;

  FL_INLINE fl_ahead ahead() const { return {}; }
  template <class Twisted>
  FL_INLINE void visit(Complex* v, Index leaf, Twisted) const {
    FL_UNROLL for (int j = 0; j < leaf_rows; j++)
      copy(v[j], sums[leaf * leaf_rows + j]);
    merge_pairs(fft, leaf, v);
  }
};

}  // namespace
