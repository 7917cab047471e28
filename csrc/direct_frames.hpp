// The direct form on channels that lie side by side and share their taps, where they lie:
// y[frame][c] = sum over k of taps[k] * x[frame - k][c], in the order of direct_order.hpp.
//
// Narrow frames are packed, so they are one long signal whose taps lie a frame apart, and the tiles
// of direct.hpp serve. Wide frames, such as an image's rows, are added whole, a patch at a time.
#pragma once

#include "direct.hpp"

namespace {

// A tile's vectors lie `width` frames apart, so as many tiles as channels fill the frames between.
template <class Samples>
FL_NOINLINE void narrow_frames(const fl_term* terms, Sample* y, Index frames, Samples layout) {
  const Index channels = layout.stride;
  constexpr Index tile_frames = tile_vectors * width;
  const Index lead = greater(tile_frames * channels, 2048 / sample_bytes);
  const fl_ahead ahead =
      moved_on({static_cast<const char*>(terms[0].x), reinterpret_cast<char*>(y)}, lead);
  for (Index next = 0; next < frames; next += tile_frames) {
    const Index start = lesser(next, frames - tile_frames) * channels;  // the last tile steps back
    for (Index column = 0; column < channels; column++)
      sum_tile<tile_vectors>(terms, 1 + layout.paired, layout, start + column * width, y,
                             moved_on(ahead, start + column * tile_frames));
  }
}

// Stereo and complex signals are common enough for code of their own.
template <bool Paired>
FL_INLINE void narrow_frames(const fl_term* terms, Sample* y, Index frames, Index channels) {
  if (channels == 2) narrow_frames(terms, y, frames, Spacing<2, Paired>{});
  else narrow_frames(terms, y, frames, Spacing<0, Paired>{channels});
}

// `Rows` neighbouring frames by `Columns` vectors. Each frame runs one group behind the one before,
// so that they all need the same input at the same time, and share its loads.
template <int Rows, int Columns>
struct Patch {
  Vector sum[Rows][Columns] = {};

  // Row v takes tap r + v, if that is from 0 to below `end`.
  FL_INLINE void add_frame(const char* x, const Sample* taps, int r, Index end) {
    Vector in[Columns];
    FL_UNROLL for (int c = 0; c < Columns; c++)
      in[c] = load(x + c * vector_bytes), pin(in[c]);
    FL_UNROLL for (int v = 0; v < Rows; v++) {
      if (r + v < 0 || r + v >= width || r + v >= end) continue;
      const Vector tap = spread(taps[r + v]);
      FL_UNROLL for (int c = 0; c < Columns; c++)
        sum[v][c] = multiply_add(tap, in[c], sum[v][c]);
    }
  }

  FL_INLINE void add_step(const char* x, Index stride, const Sample* taps, Index count,
                          Index residues) {
    const Index whole = residues == width ? count / width * width : 0;
    const Index last = (count - 1) & -width;
    x += (Rows - 1) * stride;
    FL_UNROLL for (int r = 1 - Rows; r < width; r++, x = opaque(x - stride)) {
      Index k = last;
      const char* in = x - last * stride;
      for (; k >= whole; k = opaque(k - width), in += width * stride)
        if (r < residues && k + greater(r, 0) < count)
          add_frame(in, taps + k, r, lesser(count - k, residues));
      for (; k >= 0; k = opaque(k - width), in += width * stride) add_frame(in, taps + k, r, width);
    }
  }
};

template <int Rows, int Columns>
FL_NOINLINE void sum_patch(const char* x, Index x_stride, char* y, Index y_stride,
                           const Sample* taps, Index tap_count) {
  FL_UNROLL for (int v = 0; v < Rows; v++) {
    FL_UNROLL for (int i = 0; i < Columns * vector_bytes; i += line_bytes)
      prefetch<2>(x, (v + Rows) * x_stride + i), prefetch<2>(y, (v + Rows) * y_stride + i);
  }
  for_each_chain(tap_count, 0, [&](Chain chain) __attribute__((always_inline)) {
    Patch<Rows, Columns> patch;
    for (Index k = chain.first, left = chain.count; left > 0;) {
      const Index count = is_last_step(left) ? left : step_taps;
      patch.add_step(x - k * x_stride, x_stride, taps + k, count, chain.residues);
      k += count, left -= count;
    }
    char* row = y;
    FL_UNROLL for (int v = 0; v < Rows; v++, row = opaque(row + y_stride)) {
      FL_UNROLL for (int c = 0; c < Columns; c++) {
        char* to = row + c * vector_bytes;
        store(to, chain.first ? load(to) + patch.sum[v][c] : patch.sum[v][c]);
      }
    }
  });
}

// The last patch of each row and of each column steps back over outputs already made.
template <int Rows>
FL_INLINE void wide_frames(const fl_view& x, const fl_view& y, const Sample* taps, Index count) {
  const Index channels = y.channels;
  for (Index next = 0; next < y.frames; next += Rows) {
    const Index frame = lesser(next, y.frames - Rows);
    auto patch_at = [&](auto columns, Index channel) {
      const Index offset = lesser(channel, channels - columns.value * width) * sample_bytes;
      sum_patch<Rows, columns.value>(x.data + frame * x.frame_stride + offset, x.frame_stride,
                                     y.data + frame * y.frame_stride + offset, y.frame_stride, taps,
                                     count);
      return channel + columns.value * width;
    };
    for (Index channel = 0; channel < channels;) {
      const Index vectors = (channels - channel + width - 1) / width;
      if (vectors >= 3 && vectors != 4 && channels >= 3 * width)
        channel = patch_at(Constant<3>{}, channel);
      else if (vectors >= 2 && channels >= 2 * width) channel = patch_at(Constant<2>{}, channel);
      else channel = patch_at(Constant<1>{}, channel);
    }
  }
}

void direct_frames(const fl_view* x, const fl_view* y, const void* taps, const void* imaginary_taps,
                   Index tap_count) {
  const Index channels = y->channels, packed = channels * sample_bytes;
  const fl_term terms[] = {{x->data, taps, tap_count}, {x->data, imaginary_taps, tap_count}};
  Sample* const out = reinterpret_cast<Sample*>(y->data);
  if (imaginary_taps) narrow_frames<true>(terms, out, y->frames, channels);
  else if (channels < 6 * width && x->frame_stride == packed && y->frame_stride == packed &&
           y->frames >= tile_vectors * width)
    narrow_frames<false>(terms, out, y->frames, channels);
  else if (y->frames >= 4) wide_frames<4>(*x, *y, samples(taps), tap_count);
  else wide_frames<1>(*x, *y, samples(taps), tap_count);
}

}  // namespace
