// One block of a whole-number change of rate, by overlap-save on the engine's transforms.
//
// Each phase of the input goes forward once, and each phase of the output is the inverse of a sum
// over all of those. Every walk is in place, in an area of its own, but for the one that they
// share:
//
//   work   [ earlier inputs: forward ][ last input, first output ][ later outputs: inverse ]
//
// The shared walk makes every sum while a leaf is in registers. The outermost passes read and write
// the frames themselves. Each walk fetches a span of the caller's memory for each direction that it
// goes in, which comes to as much as the block reads and writes.
#pragma once

#include "resampling.h"

// This also defines entries of the engine's table, which the resampler's has no use for.
#pragma GCC diagnostic push
#pragma GCC diagnostic ignored "-Wunused-function"
#include "overlap_add.hpp"
#pragma GCC diagnostic pop

namespace {

// Frames become phases within the 16-byte pieces, where shuffles are cheap. Side by side, the same
// piece of `Phases` vectors holds `piece_width` frames. This is step `Source` in making vector
// `Target`: it keeps a's lanes, but for those that b, the source, has.
template <bool Split, int Phases, int Target, int Source>
struct Regroup {
  static constexpr int source(int lane) {
    const int piece = lane / piece_width * piece_width, place = lane % piece_width;
    const int sample = Split ? place * Phases + Target : Target * piece_width + place;
    const int vector = Split ? sample / piece_width : sample % Phases;
    const int from = piece + (Split ? sample % piece_width : sample / Phases);
    return vector == Source ? width + from : vector == 0 && Source == 1 ? from : lane;
  }
};

template <bool Split, int Phases, int Target = 0>
FL_INLINE void regroup(const Vector* from, Vector* to) {
  to[Target] = shuffle<Regroup<Split, Phases, Target, 1>>(from[0], from[1]);
  if constexpr (Phases == 3)
    to[Target] = shuffle<Regroup<Split, Phases, Target, 2>>(to[Target], from[2]);
  if constexpr (Target + 1 < Phases) regroup<Split, Phases, Target + 1>(from, to);
}

// Between `width` frames and a vector for each phase.
template <int Phases>
FL_INLINE void load_frames(const Sample* frames, Vector* phases) {
  if constexpr (Phases == 1) {
    *phases = load(frames);
  } else {
    Vector mixed[Phases];
    FL_UNROLL for (int j = 0; j < Phases; j++)
      mixed[j] = load_pieces(reinterpret_cast<const char*>(frames + j * piece_width),
                             Phases * piece_bytes);
    regroup<true, Phases>(mixed, phases);
  }
}

template <int Phases>
FL_INLINE void store_frames(Sample* frames, const Vector* phases) {
  if constexpr (Phases == 1) {
    store(frames, *phases);
  } else {
    Vector mixed[Phases];
    regroup<false, Phases>(phases, mixed);
    FL_UNROLL for (int j = 0; j < Phases; j++)
      store_pieces(reinterpret_cast<char*>(frames + j * piece_width), Phases * piece_bytes,
                   mixed[j]);
  }
}

FL_INLINE Complex* work_area(const fl_phase_block& block, Index index) {
  return reinterpret_cast<Complex*>(samples(block.work) + index * block.work_pitch);
}

// The outermost pass of input phases `first` on, whose frames are packed. Returns their energy. As
// in overlap-add, the second half of a real span is the imaginary parts.
template <int Radix, int Phases>
FL_NOINLINE Sample read_phases(const fl_phase_block& block, Index first) {
  const Factors<Radix> factors(*block.fft, 0, 0);
  const Sections<Radix> sections(block.fft->points);
  const Index points = block.fft->points, stride = points / Radix, end = block.end;
  const Index lead = block.planes == 1 ? points : 0, pitch = block.work_pitch / (2 * width);
  const Sample* re = samples(block.x[0]) + first * block.row_pitch;
  const Sample* im = samples(block.x[block.planes - 1]) + first * block.row_pitch;
  Complex *row = work_area(block, first), energy = {};
  for (Index i = 0; i < stride; i += width, row++) {
    Vector parts[Radix][2][Phases] = {};
    Index at = i;
    FL_UNROLL for (int j = 0; j < Radix; j++, at = opaque(at + stride)) {
      if (__builtin_expect(at < end, 1)) load_frames<Phases>(re + at * Phases, parts[j][0]);
      if (__builtin_expect(at + lead < end, 1))
        load_frames<Phases>(im + (at + lead) * Phases, parts[j][1]);
    }
    FL_UNROLL for (int phase = 0; phase < Phases; phase++) {
      Complex v[Radix], squares = {};
      FL_UNROLL for (int j = 0; j < Radix; j++) {
        v[j] = {parts[j][0][phase], parts[j][1][phase]};
        squares = {multiply_add(v[j].re, v[j].re, squares.re),
                   multiply_add(v[j].im, v[j].im, squares.im)};
      }
      energy = energy + squares;
      split<Radix>(v, factors.w);
      sections.store_rows(reinterpret_cast<char*>(row + phase * pitch), v);
    }
  }
  return sum_lanes(energy.re + energy.im);
}

template <int Radix, int Phases>
FL_NOINLINE void write_phases(const fl_phase_block& block, Index first) {
  const Factors<Radix> factors(*block.fft, 0, 0);
  const Sections<Radix> sections(block.fft->points);
  const Index points = block.fft->points, stride = points / Radix, skip = block.skip;
  const Index lead = block.planes == 1 ? points : 0, pitch = block.work_pitch / (2 * width);
  const size_t count = block.end - skip;  // unsigned, so one test tells a frame from both ends
  Sample* re = samples(block.y[0]) + first * block.row_pitch;
  Sample* im = samples(block.y[block.planes - 1]) + first * block.row_pitch;
  const Complex* row = work_area(block, block.inputs - 1 + first);
  for (Index i = 0; i < stride; i += width, row++) {
    Vector parts[Radix][2][Phases];
    FL_UNROLL for (int phase = 0; phase < Phases; phase++) {
      Complex v[Radix];
      sections.load_rows(reinterpret_cast<const char*>(row + phase * pitch), v);
      merge<Radix>(v, factors.w);
      FL_UNROLL for (int j = 0; j < Radix; j++)
        parts[j][0][phase] = v[j].re, parts[j][1][phase] = v[j].im;
    }
    Index at = i - skip;
    FL_UNROLL for (int j = 0; j < Radix; j++, at = opaque(at + stride)) {
      if (size_t(at) < count) store_frames<Phases>(re + at * Phases, parts[j][0]);
      if (size_t(at + lead) < count) store_frames<Phases>(im + (at + lead) * Phases, parts[j][1]);
    }
  }
}

// Calls body(radix, phases in a frame, first phase) for the packed frames, or for each row.
template <class Body>
FL_INLINE void for_phases(const fl_fft& fft, Index phases, Body body) {
  static_assert(FL_PACKED_PHASES == 3);
  with_radix(fft.radix[0], [&](auto radix) {
    if (phases == 2) return body(radix, Constant<2>{}, 0);
    if (phases == 3) return body(radix, Constant<3>{}, 0);
    for (Index phase = 0; phase < phases; phase++) body(radix, Constant<1>{}, phase);
  });
}

// The visitor of a walk in one direction, whose spectrum lies where its leaves do.
template <bool Forward>
struct OneWay {
  static constexpr bool splits = Forward, merges = !Forward;
  const fl_fft& fft;
  Complex* rows;
  const char* next;

  FL_INLINE fl_ahead ahead() const { return {next, next}; }
  template <class Twisted>
  FL_INLINE void visit(Complex* v, Index leaf, Twisted) const {
    if (Forward) split_pairs(fft, leaf, v);
    FL_UNROLL for (int j = 0; j < leaf_rows; j++) {
      if (Forward) copy(rows[leaf * leaf_rows + j], v[j]);
      else copy(v[j], rows[leaf * leaf_rows + j]);
    }
    if (!Forward) merge_pairs(fft, leaf, v);
  }
};

// The visitor of the shared walk. A count of 0 is to be read from the block.
template <int Inputs, int Outputs>
struct SumPhases {
  static constexpr bool splits = true, merges = true;
  const fl_phase_block block;

  FL_INLINE fl_ahead ahead() const { return block.ahead; }
  template <class Twisted>
  FL_INLINE void visit(Complex* v, Index leaf, Twisted) const {
    const Index inputs = Inputs ? Inputs : block.inputs, last = inputs - 1;
    const Index points = block.fft->points, pitch = block.work_pitch / (2 * width);
    Complex* const rows = work_area(block, 0) + leaf * leaf_rows;
    auto sum = [&](Index output, int j) __attribute__((always_inline)) {
      const Shelf shelf(samples(block.filters) + output * inputs * 2 * points, inputs, points);
      const Complex* h = shelf.band(leaf, j / band_rows) + j % band_rows;
      Complex total = v[j] * held(h[last * band_rows]);
      for (Index input = 0; input < last; input++)
        total = multiply_add(held(rows[input * pitch + j]), held(h[input * band_rows]), total);
      return total;
    };
    split_pairs(*block.fft, leaf, v);
    for (Index output = 1; output < (Outputs ? Outputs : block.outputs); output++) {
      FL_UNROLL for (int j = 0; j < leaf_rows; j++)
        copy(rows[(last + output) * pitch + j], sum(output, j));
    }
    FL_UNROLL for (int j = 0; j < leaf_rows; j++)
      v[j] = sum(0, j);
    merge_pairs(*block.fft, leaf, v);
  }
};

int phase_block(const fl_phase_block* given) {
  const fl_phase_block& block = *given;
  const fl_fft& fft = *block.fft;
  const Index inputs = block.inputs, outputs = block.outputs, last = inputs - 1;
  Sample energy = 0;
  for_phases(fft, inputs, [&](auto radix, auto phases, Index first) {
    energy += read_phases<radix.value, phases.value>(block, first);
  });
  if (!(energy <= block.energy_limit)) return 0;

  auto walk_area = [&](Index index, const auto& visitor) {
    walk(fft, 1, 0, fft.radix[0], work_area(block, index), fft.points / width / fft.radix[0],
         visitor);
  };
  auto further = [&](const char* ahead, Index spans) {
    return block.ahead.input ? ahead + spans * 2 * fft.points * sample_bytes : nullptr;
  };
  for (Index i = 0; i < last; i++)
    walk_area(i, OneWay<true>{fft, work_area(block, i), further(block.ahead.input, i + 1)});
  if (inputs * outputs * block.planes == 1)
    walk_area(0, MultiplyBySpectrum{fft, static_cast<const Complex*>(block.filters), block.ahead});
  else if (inputs == 2 && outputs == 1) walk_area(last, SumPhases<2, 1>{block});
  else if (inputs == 1) walk_area(last, SumPhases<1, 0>{block});
  else walk_area(last, SumPhases<0, 0>{block});
  for (Index i = 1; i < outputs; i++)
    walk_area(last + i,
              OneWay<false>{fft, work_area(block, last + i), further(block.ahead.output, i)});

  for_phases(fft, outputs, [&](auto radix, auto phases, Index first) {
    write_phases<radix.value, phases.value>(block, first);
  });
  return 1;
}

}  // namespace
