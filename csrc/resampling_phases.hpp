// A whole-number change of rate by FFT: the engine's overlap-save transforms, on a signal's phases.
//
// Each phase of the input goes forward once. Each phase of the output is the inverse of a sum over
// all of those. A transform fetches one span of the caller's memory as it goes, so a block's
// forward transforms fetch just as much as it reads, and its inverse ones as much as it writes.
#pragma once

// These also define entries of the engine's table, which this one has no use for.
#pragma GCC diagnostic push
#pragma GCC diagnostic ignored "-Wunused-function"
#include "overlap_add.hpp"
#include "overlap_save.hpp"
#pragma GCC diagnostic pop
#include "resampling.h"

namespace {

// Returns whether the samples were within the limit. If not, no output is written.
template <class Visitor>
FL_INLINE bool walk_whole(const fl_window& window, const Visitor& visitor) {
  const fl_fft& fft = *window.fft;
  const Index radix = fft.radix[0], stride = fft.points / width >> __builtin_ctz(radix);
  if (Visitor::splits && outer_pass<false>(window, 0, stride)) return false;
  walk(fft, 1, 0, radix, static_cast<Complex*>(window.work), stride, visitor);
  if (Visitor::merges) outer_pass<true>(window, 0, stride);
  return true;
}

// A walk in one direction idles in two of a leaf's four phases, so it takes two shares in each.
FL_INLINE void fetch_one_way(const char* ahead, Index leaf, int phase) {
  if (ahead) fetch_share(ahead, leaf, phase % 2), fetch_share(ahead, leaf, phase % 2 + 2);
}

struct KeepPhase : KeepSpectrum {
  const char* ahead;
  FL_INLINE void idle(Index leaf, int phase) const { fetch_one_way(ahead, leaf, phase); }
};

// Phases is the number of the input's, or 0 to read it from `count`.
template <int Phases>
struct SumPhases {
  static constexpr bool splits = false, merges = true;
  const fl_fft& fft;
  const void *inputs, *filters;
  Index count;
  const char* ahead;

  FL_INLINE void idle(Index leaf, int phase) const { fetch_one_way(ahead, leaf, phase); }
  template <class Twisted>
  FL_INLINE void visit(Complex* v, Index leaf, Twisted) const {
    const Index phases = Phases ? Phases : count;
    const Shelf x(inputs, phases, fft.points), h(filters, phases, fft.points);
    auto row = [&](const Shelf& shelf, Index phase, int j) {
      return held(shelf.band(leaf, j / band_rows)[phase * band_rows + j % band_rows]);
    };
    FL_UNROLL for (int j = 0; j < leaf_rows; j++)
      v[j] = row(x, 0, j) * row(h, 0, j);
    for (Index phase = 1; phase < phases; phase++) {
      FL_UNROLL for (int j = 0; j < leaf_rows; j++)
        v[j] = multiply_add(row(x, phase, j), row(h, phase, j), v[j]);
    }
    merge_pairs(fft, leaf, v);
  }
};

int phase_forward(const fl_window* window, fl_slot to, const char* ahead) {
  return walk_whole(*window, KeepPhase{{*window->fft, to}, ahead});
}

void phase_inverse(const fl_window* window, const void* inputs, const void* filters, Index count,
                   const char* ahead) {
  const fl_fft& fft = *window->fft;
  if (count == 1) walk_whole(*window, SumPhases<1>{fft, inputs, filters, count, ahead});
  else if (count == 2) walk_whole(*window, SumPhases<2>{fft, inputs, filters, count, ahead});
  else walk_whole(*window, SumPhases<0>{fft, inputs, filters, count, ahead});
}

int one_phase(const fl_window* window, const void* spectrum, fl_ahead ahead) {
  return walk_whole(*window,
                    MultiplyBySpectrum{*window->fft, static_cast<const Complex*>(spectrum), ahead});
}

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

// The last vector of frames steps back to end with them.
template <bool Split, int Phases>
void move_phases(Sample* frames, Index count, Sample* rows, Index pitch) {
  for (Index next = 0; next < count; next += width) {
    const Index i = lesser(next, count - width);
    char* at = reinterpret_cast<char*>(frames + i * Phases);
    Vector from[Phases], to[Phases];
    FL_UNROLL for (int j = 0; j < Phases; j++)
      from[j] = Split ? load_pieces(at + j * piece_bytes, Phases * piece_bytes)
                      : load(rows + j * pitch + i);
    regroup<Split, Phases>(from, to);
    FL_UNROLL for (int j = 0; j < Phases; j++) {
      if (Split) store(rows + j * pitch + i, to[j]);
      else store_pieces(at + j * piece_bytes, Phases * piece_bytes, to[j]);
    }
  }
}

template <bool Split>
int move_phases(void* frames, Index count, Index phases, void* rows, Index pitch) {
  if (count < width || phases < 2 || phases > 3) return 0;
  (phases == 2 ? move_phases<Split, 2> : move_phases<Split, 3>)(samples(frames), count,
                                                                samples(rows), pitch);
  return 1;
}

}  // namespace
