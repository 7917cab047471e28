// One block of overlap-add: (y, new tail) = x * taps + old tail.
//
// The outermost passes read x and write y themselves, so the block is never copied or padded.
// A real block's first half is the real parts and its second half the imaginary parts.
#pragma once

#include "fft.hpp"

namespace {

// A row of the spectrum is h. For pairs modulo z^2 - r, a second row holds (r h1, h1), because
// (x0, x1) times (h0, h1) is (x0, x1) * h0 + (x1, x0) * (r h1, h1). A twisted transform is short of
// cache, not of arithmetic, and goes without.
constexpr int spectrum_rows(bool twisted) { return twisted ? 1 : residue; }

size_t block_spectrum_bytes(Index points) {
  return points / width * spectrum_rows(is_twisted(points)) * sizeof(Complex);
}

struct KeepBlockSpectrum {
  static constexpr bool merges = false;
  const fl_fft& fft;
  Complex* spectrum;

  FL_INLINE void idle(Index, int) const {}
  template <class Twisted>
  FL_INLINE void visit(Complex* v, Index leaf, Twisted) const {
    constexpr int copies = spectrum_rows(Twisted::value);
    Complex* h = spectrum + leaf * leaf_rows * copies;
    FL_UNROLL for (int j = 0; j < leaf_rows; j++) {
      h[j * copies] = v[j];
      if (copies == 2) h[2 * j + 1] = duplicate<1>(h[2 * j]) * leaf_roots(fft, leaf)[j];
    }
  }
};

void block_spectrum(const fl_fft* fft, const void* const taps[2], int planes, Index count,
                    void* work, void* spectrum) {
  transform_taps(*fft, taps, planes, count, work,
                 KeepBlockSpectrum{*fft, static_cast<Complex*>(spectrum)});
}

struct MultiplyBySpectrum {
  static constexpr bool merges = true;
  const fl_fft& fft;
  const Complex* spectrum;
  fl_ahead ahead;

  FL_INLINE void idle(Index leaf, int phase) const {
    constexpr int leaf_bytes = leaf_rows * sizeof(Complex),
                  share = greater(leaf_bytes / 4, line_bytes);
    if (!ahead.input || phase * share >= leaf_bytes) return;
    FL_UNROLL for (int i = phase * share; i < (phase + 1) * share; i += line_bytes) {
      prefetch<2>(ahead.input, leaf * leaf_bytes + i);
      prefetch<2>(ahead.output, leaf * leaf_bytes + i);
    }
  }
  template <class Twisted>
  FL_INLINE void visit(Complex* v, Index leaf, Twisted) const {
    constexpr int copies = spectrum_rows(Twisted::value);
    const Complex* h = spectrum + leaf * leaf_rows * copies;
    FL_UNROLL for (int j = 0; j < leaf_rows; j++) {
      if (residue == 1) {
        v[j] = v[j] * h[j];
        continue;
      }
      const Complex by_even = v[j] * duplicate<0>(h[j * copies]);
      v[j] = copies == 2 ? multiply_add(shuffle<Flip<1>>(v[j]), h[2 * j + 1], by_even)
                         : join_pairs(by_even, v[j] * duplicate<1>(h[j]), leaf_roots(fft, 0)[j]);
    }
  }
};

// Knowing that a real block and its tail fill the span saves most of the tests on positions.
enum class Shape { full_real, real, complex };

// Returns the block's energy, which is how NaN, infinity and coming overflow are all noticed.
template <int Radix, Shape Kind>
FL_NOINLINE Sample read_and_split(const fl_block& block) {
  constexpr bool real = Kind != Shape::complex, full = Kind == Shape::full_real;
  const Factors<Radix> factors(*block.fft, 0, 0);
  const Index points = block.fft->points, stride = points / Radix, count = block.count;
  const Index im_count = real ? count - points : count;
  const Sample *re = samples(block.x[0]), *im = real ? re + points : samples(block.x[1]);
  Complex* row = static_cast<Complex*>(block.work);
  Vector energy[2] = {};
  for (Index i = 0; i < stride; i += width, row++) {
    Complex v[Radix];
    Index at = i;
    FL_UNROLL for (int j = 0; j < Radix; j++, at = opaque(at + stride)) {
      v[j].re = full || __builtin_expect(at < count, 1) ? load(re + at) : Vector{};
      v[j].im = __builtin_expect(at < im_count, 1) ? load(im + at) : Vector{};
      energy[0] = multiply_add(v[j].re, v[j].re, energy[0]);
      energy[1] = multiply_add(v[j].im, v[j].im, energy[1]);
    }
    split<Radix>(v, factors.w);
    store_rows<Radix>(row, stride / width, v);
  }
  return sum_lanes(energy[0] + energy[1]);
}

// Where one plane of a block's result goes.
struct Outlet {
  const Sample* tail_in;
  Sample *y, *tail_out;
  Index count, overlap;

  FL_INLINE Outlet(const fl_block& block, int plane)
      : tail_in(samples(block.tail_in[plane])),
        y(samples(block.y[plane])),
        tail_out(samples(block.tail_out[plane])),
        count(block.count),
        overlap(block.overlap) {}

  template <bool Full>
  FL_INLINE void write(Index at, Vector v, bool in_first_half) const {
    if (in_first_half && __builtin_expect(at < overlap, 0)) v += load(tail_in + at);
    if ((Full && in_first_half) || __builtin_expect(at < count, 1)) store(y + at, v);
    else if (Full || at - count < overlap) store(tail_out + (at - count), v);
  }
};

template <int Radix, Shape Kind>
FL_NOINLINE void merge_and_write(const fl_block& block) {
  constexpr bool real = Kind != Shape::complex, full = Kind == Shape::full_real;
  const Factors<Radix> factors(*block.fft, 0, 0);
  const Index points = block.fft->points, stride = points / Radix;
  const Outlet re(block, 0), im(block, real ? 0 : 1);
  const Complex* row = static_cast<const Complex*>(block.work);
  for (Index i = 0; i < stride; i += width, row++) {
    Complex v[Radix];
    load_rows<Radix>(row, stride / width, v);
    merge<Radix>(v, factors.w);
    Index at = i;
    FL_UNROLL for (int j = 0; j < Radix; j++, at = opaque(at + stride))
      re.write<full>(at, v[j].re, real || j < Radix / 2);
    if (!real) at = i;
    FL_UNROLL for (int j = 0; j < Radix; j++, at = opaque(at + stride))
      im.write<full>(at, v[j].im, !real && j < Radix / 2);
  }
}

template <int Radix, Shape Kind>
FL_INLINE bool convolve_block(const fl_block& block) {
  if (!(read_and_split<Radix, Kind>(block) <= block.energy_limit)) return false;
  walk(*block.fft, 1, 0, Radix, static_cast<Complex*>(block.work),
       block.fft->points / width / Radix,
       MultiplyBySpectrum{*block.fft, static_cast<const Complex*>(block.spectrum), block.ahead});
  merge_and_write<Radix, Kind>(block);
  return true;
}

int overlap_add(const fl_block* block) {
  return with_radix(block->fft->radix[0], [&](auto radix) {
    if (block->planes == 2) return convolve_block<radix.value, Shape::complex>(*block);
    if (block->count + block->overlap < 2 * block->fft->points)
      return convolve_block<radix.value, Shape::real>(*block);
    return convolve_block<radix.value, Shape::full_real>(*block);
  });
}

}  // namespace
