// One block of overlap-add: (y, new tail) = x * taps + old tail.
//
// The outermost passes read x and write y themselves, so the block is never copied or padded.
// A real block's first half is the real parts and its second half the imaginary parts.
//
// `overlap_add` does all of it in one walk, for one filter. `block_forward` and `block_inverse` are
// its halves, for blocks that several filters share. The method is Stockham's, from "High-speed
// convolution and correlation" (1966).
#pragma once

#include "spectra.hpp"

namespace {

// A row of the spectrum is h. For pairs modulo z^2 - r, a second row holds (r h1, h1), because
// (x0, x1) times (h0, h1) is (x0, x1) * h0 + (x1, x0) * (r h1, h1). A twisted transform is short of
// cache, not of arithmetic, and goes without.
constexpr int spectrum_rows(bool twisted) { return twisted ? 1 : residue; }

size_t block_spectrum_bytes(Index points) {
  return points / width * spectrum_rows(is_twisted(points)) * sizeof(Complex);
}

struct KeepBlockSpectrum {
  static constexpr bool splits = true, merges = false;
  const fl_fft& fft;
  Complex* spectrum;

  FL_INLINE fl_ahead ahead() const { return {}; }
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
  transform_taps(*fft, taps, planes, count, work, residue,
                 KeepBlockSpectrum{*fft, static_cast<Complex*>(spectrum)});
}

struct MultiplyBySpectrum {
  static constexpr bool splits = true, merges = true;
  const fl_fft& fft;
  const Complex* spectrum;
  fl_ahead next;

  FL_INLINE fl_ahead ahead() const { return next; }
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
enum class Shape { full_real, real, planar, interleaved };

constexpr bool is_real(Shape kind) { return kind == Shape::full_real || kind == Shape::real; }

// Calls body(radix, shape), with both as constants.
template <class Body>
FL_INLINE auto with_shape(const fl_block& block, Body body) {
  return with_radix(block.fft->radix[0], [&](auto radix) {
    auto as = [&](auto kind) { return body(radix, kind); };
    if (block.planes == 2 && block.interleaved) return as(Constant<int(Shape::interleaved)>{});
    if (block.planes == 2) return as(Constant<int(Shape::planar)>{});
    if (block.count + block.overlap < 2 * block.fft->points)
      return as(Constant<int(Shape::real)>{});
    return as(Constant<int(Shape::full_real)>{});
  });
}

// AVX2 has no one instruction to part two vectors of (real, imaginary) pairs. So it loads a piece
// from here and one from there, which leaves only shuffles within pieces.
constexpr bool pairs_by_pieces = vector_bytes == 32;
constexpr int pair_segment = pairs_by_pieces ? piece_width : width;

FL_INLINE Complex load_pairs(const char* from) {
  auto part = [&](int i) {
    return pairs_by_pieces ? load_pieces(from + i * piece_bytes, 2 * piece_bytes)
                           : load(from + i * vector_bytes);
  };
  const Vector a = part(0), b = part(1);
  return {shuffle<Unzip<1, pair_segment, 0>>(a, b), shuffle<Unzip<1, pair_segment, 1>>(a, b)};
}

FL_INLINE void store_pairs(char* to, Complex v) {
  auto put = [&](int i, Vector part) {
    if (pairs_by_pieces) store_pieces(to + i * piece_bytes, 2 * piece_bytes, part);
    else store(to + i * vector_bytes, part);
  };
  put(0, shuffle<Zip<0, pair_segment>>(v.re, v.im));
  put(1, shuffle<Zip<1, pair_segment>>(v.re, v.im));
}

// Returns the block's energy, which is how NaN, infinity and coming overflow are all noticed.
template <int Radix, Shape Kind>
FL_NOINLINE Sample read_and_split(const fl_block& block) {
  constexpr bool real = is_real(Kind), full = Kind == Shape::full_real;
  constexpr int pitch = Kind == Shape::interleaved ? 2 : 1;
  const Factors<Radix> factors(*block.fft, 0, 0);
  const Index half = block.fft->points * sample_bytes;
  const Sections<Radix> sections(block.fft->points);
  const char* re = static_cast<const char*>(block.x[0]);
  const char* im = real ? re + half : static_cast<const char*>(block.x[1]);
  char* row = static_cast<char*>(block.work);
  Vector energy[2] = {};
  // Bytes of a plane that are left from `im` on. The loops carry so little else that the compiler's
  // own counters would add a tenth to them.
  Index left = block.count * sample_bytes - (real ? half : 0);
  for (const Index last = left - sections.at[1]; left > last; left = opaque(left - vector_bytes)) {
    Complex v[Radix];
    FL_UNROLL for (int j = 0; j < Radix; j++) {
      const Index at = sections.at[j];
      const bool inside = __builtin_expect(at < left, 1);
      if constexpr (Kind == Shape::interleaved) {
        v[j] = inside ? load_pairs(re + 2 * at) : Complex{};
      } else if constexpr (real) {
        v[j].re = full || __builtin_expect(at < left + half, 1) ? load(re + at) : Vector{};
        v[j].im = inside ? load(im + at) : Vector{};
      } else {
        v[j] = inside ? Complex{load(re + at), load(im + at)} : Complex{};
      }
      energy[0] = multiply_add(v[j].re, v[j].re, energy[0]);
      energy[1] = multiply_add(v[j].im, v[j].im, energy[1]);
    }
    split<Radix>(v, factors.w);
    sections.store_rows(row, v);
    advance(re, pitch * vector_bytes), advance(row, sizeof(Complex));
    if (pitch == 1) advance(im, vector_bytes);
  }
  return sum_lanes(energy[0] + energy[1]);
}

// Where the next vector of each section goes, in one plane of a block's result. A real block's
// second half counts as a plane, which has no tail to add.
struct Outlet {
  const char* tail_in;
  char *y, *tail_out;

  // `tail_out` is moved back by the block's length, so that it takes the same offsets as y.
  FL_INLINE Outlet(const fl_block& block, int plane, Index from)
      : tail_in(static_cast<const char*>(block.tail_in[plane])),
        y(moved(block.y[plane], from)),
        tail_out(moved(block.tail_out[plane], from - block.count * sample_bytes)) {}
};

template <int Radix, Shape Kind>
FL_NOINLINE void merge_and_write(const fl_block& block) {
  constexpr bool real = is_real(Kind), full = Kind == Shape::full_real;
  const Factors<Radix> factors(*block.fft, 0, 0);
  const Index half = block.fft->points * sample_bytes, overlap = block.overlap * sample_bytes;
  const Sections<Radix> sections(block.fft->points);
  Outlet re(block, 0, 0), im(block, real ? 0 : 1, real ? half : 0);
  const char* row = static_cast<const char*>(block.work);
  Index left = block.count * sample_bytes - (real ? half : 0), tail_left = overlap;
  for (const Index last = left - sections.at[1]; left > last; left = opaque(left - vector_bytes)) {
    Complex v[Radix];
    sections.load_rows(row, v);
    merge<Radix>(v, factors.w);
    FL_UNROLL for (int j = 0; j < (real ? Radix : Radix / 2); j++) {
      const Index at = sections.at[j];
      if (__builtin_expect(at >= tail_left, j > 0)) break;
      v[j].re += load(re.tail_in + at);
      if (!real) v[j].im += load(im.tail_in + at);
    }
    FL_UNROLL for (int j = 0; real && j < Radix; j++) {
      const Index at = sections.at[j];
      if (full || __builtin_expect(at < left + half, 1)) store(re.y + at, v[j].re);
      else if (at < left + half + overlap) store(re.tail_out + at, v[j].re);
    }
    FL_UNROLL for (int j = 0; j < Radix; j++) {
      const Index at = sections.at[j];
      if (__builtin_expect(at < left, 1)) {
        if (Kind == Shape::interleaved) store_pairs(re.y + 2 * at, v[j]);
        else store(im.y + at, v[j].im);
        if (Kind == Shape::planar) store(re.y + at, v[j].re);
      } else if (full || at < left + overlap) {
        store(im.tail_out + at, v[j].im);
        if (!real) store(re.tail_out + at, v[j].re);
      }
    }
    advance(row, sizeof(Complex)), advance(re.tail_in, vector_bytes),
        advance(im.tail_out, vector_bytes);
    advance(re.y, Kind == Shape::interleaved ? 2 * vector_bytes : vector_bytes);
    if (Kind != Shape::interleaved) advance(im.y, vector_bytes);
    if (!full) advance(re.tail_out, vector_bytes);
    if (!real) advance(im.tail_in, vector_bytes);
    tail_left = opaque(tail_left - vector_bytes);
  }
}

// Reads x if the visitor splits, and writes y if it merges. False if x's energy is over the limit.
template <class Visitor>
FL_INLINE bool walk_block(const fl_block& block, const Visitor& visitor) {
  return with_shape(block, [&](auto radix, auto kind) {
    if constexpr (Visitor::splits) {
      if (!(read_and_split<radix.value, Shape(kind.value)>(block) <= block.energy_limit))
        return false;
    }
    walk(*block.fft, 1, 0, radix.value, static_cast<Complex*>(block.work),
         block.fft->points / width / radix.value, visitor);
    if constexpr (Visitor::merges) merge_and_write<radix.value, Shape(kind.value)>(block);
    return true;
  });
}

int overlap_add(const fl_block* block) {
  const Complex* spectrum = static_cast<const Complex*>(block->spectrum);
  return walk_block(*block, MultiplyBySpectrum{*block->fft, spectrum, block->ahead});
}

int block_forward(const fl_block* block, fl_slot to) {
  return walk_block(*block, KeepSpectrum(*block->fft, to));
}

void block_inverse(const fl_block* block, const fl_products* products) {
  walk_block(*block, SumProducts(*block->fft, *products, block->ahead.output));
}

}  // namespace
