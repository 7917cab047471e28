// The direct form on interleaved channels that share their taps, where they lie:
// y[frame][c] = sum over k of taps[k] * x[frame - k][c].
//
// A tile is a column of vectors that lie `spacing` frames apart, so taps that far apart share their
// loads as in direct.hpp. Wide frames have a spacing of 1. Narrow ones are packed, and their
// spacing is the fewest frames that fill whole vectors.
#pragma once

#include "direct.hpp"

namespace {

struct Column {
  const char* x;
  char* y;
  Index x_step, y_step;  // bytes from one vector of the tile to the next
  Index x_lead, y_lead;  // bytes to the same vector of a later tile
  int fetched = 0;
  Tile<tile_vectors> tile = {};

  FL_INLINE void fetch_next() {
    prefetch<1>(x, x_lead + fetched * x_step);
    prefetch<1>(y, y_lead + fetched * y_step);
    fetched++;
  }

  template <int Group>
  FL_INLINE void add_group(const char* in, const Sample* taps, Index spacing) {
    if (fetched < tile_vectors) fetch_next(), fetch_next();
    Vector tap[Group];
    FL_UNROLL for (int j = 0; j < Group; j++)
      tap[j] = spread(taps[j * spacing]);
    in -= (Group - 1) * x_step;
    FL_UNROLL for (int v = 1 - Group; v < tile_vectors; v++, in = opaque(in + x_step)) {
      Vector value = load(in);
      if (Group > 1) pin(value);
      FL_UNROLL for (int j = 0; j < Group; j++)
        tile.add(v, j, tap[j], value);
    }
  }

  template <int Group = largest_group>
  FL_INLINE void add_last_group(const char* in, const Sample* taps, Index spacing, Index left) {
    if (left > (Group - 1) * spacing) add_group<Group>(in, taps, spacing);
    else if constexpr (Group > 1) add_last_group<Group - 1>(in, taps, spacing, left);
  }

  FL_INLINE void filter(const Sample* taps, Index count, Index spacing, Index frame_stride) {
    for (Index first = 0; first < lesser(spacing, count); first++) {
      Index k = first;
      for (; count - k > largest_group * spacing; k += usual_group * spacing)
        add_group<usual_group>(x - k * frame_stride, taps + k, spacing);
      add_last_group(x - k * frame_stride, taps + k, spacing, count - k);
    }
    while (fetched < tile_vectors) fetch_next();
    FL_UNROLL for (int v = 0; v < tile_vectors; v++, y = opaque(y + y_step))
      store(y, tile.result(v));
  }
};

void direct_frames(const fl_view* x, const fl_view* y, const void* taps, Index tap_count) {
  const Index channels = y->channels, frames = y->frames;
  const Index spacing = channels >= width ? 1 : width >> __builtin_ctzll(channels);
  const Index across = spacing * channels, tile_frames = spacing * tile_vectors;
  const Index x_step = spacing * x->frame_stride, y_step = spacing * y->frame_stride;
  const Index lead = (across > width ? 1 : 2) * tile_vectors;
  // The last tile and the last column step back over outputs already made.
  for (Index next_frame = 0; next_frame < frames; next_frame += tile_frames) {
    const Index frame = lesser(next_frame, frames - tile_frames);
    for (Index next = 0; next < across; next += width) {
      const Index offset = lesser(next, across - width) * sample_bytes;
      Column{x->data + frame * x->frame_stride + offset,
             y->data + frame * y->frame_stride + offset,
             x_step,
             y_step,
             lead * x_step,
             lead * y_step}
          .filter(samples(taps), tap_count, spacing, x->frame_stride);
    }
  }
}

}  // namespace
