// The direct form on channels that lie side by side and share their taps, where they lie:
// y[frame][c] = sum over k of taps[k] * x[frame - k][c], in the order of direct_order.hpp.
//
// Narrow frames are packed, so they are one long signal whose taps lie a frame apart, and the tiles
// of direct.hpp serve. Wide frames, such as an image's rows, are added whole, a patch at a time.
#pragma once

#include "direct.hpp"

namespace {

constexpr Index frames_lead_bytes = 2048;  // how far ahead packed frames are fetched, at least

// A tile's vectors lie `width` frames apart, so as many tiles as channels fill the frames between.
template <class Samples>
FL_NOINLINE void narrow_frames(const fl_term* terms, Sample* y, Index frames, Samples layout) {
  const Index channels = layout.stride;
  constexpr Index tile_frames = tile_vectors * width;
  const Index lead = greater(tile_frames * channels, frames_lead_bytes / sample_bytes);
  const fl_ahead ahead =
      moved_on({static_cast<const char*>(terms[0].x), reinterpret_cast<char*>(y)}, lead);
  for (Index next = 0; next < frames; next += tile_frames) {
    const Index start = lesser(next, frames - tile_frames) * channels;  // the last tile steps back
    for (Index column = 0; column < channels; column++)
      sum_tile<tile_vectors>(terms, 1 + layout.paired, layout, start + column * width, y,
                             moved_on(ahead, start + column * tile_frames));
  }
}

// Both chains of a straddled filter. A vector covers at most half a width of frames, so the vectors
// can lie that far apart. The taps of a group then go to the two chains by turns.
struct StraddledFrames : Tile<straddled_vectors, 2, width / 2> {
  static constexpr int chains = 1;

  FL_INLINE void add(int, int v, int j, Vector tap, Vector in) { Tile::add(j % 2, v, j, tap, in); }
};

template <class Samples>
FL_NOINLINE void straddled_frames(const fl_term* terms, Sample* y, Index frames, Samples layout) {
  using Sums = StraddledFrames;
  constexpr Index tile_frames = Sums::vectors * Sums::pitch;
  const Index channels = layout.stride, between = Sums::pitch * channels;
  const Index lead = greater(tile_frames * channels, frames_lead_bytes / sample_bytes);
  const fl_ahead ahead =
      moved_on({static_cast<const char*>(terms[0].x), reinterpret_cast<char*>(y)}, lead);
  for (Index next = 0; next < frames; next += tile_frames) {
    const Index start = lesser(next, frames - tile_frames) * channels;
    for (Index column = 0; column < between; column += width) {
      const Index at = start + lesser(column, between - width);
      Sums sums;
      for (int t = 0; t <= layout.paired; t++) {
        add_last<straddled_group>(sums, layout, samples(terms[t].x) + at, samples(terms[t].taps),
                                  terms[t].count, sums.spacing,
                                  moved_on(ahead, start + column * Sums::vectors));
        if constexpr (Samples::paired) sums.turn(t);
      }
      sums.write(y + at, layout, true);
    }
  }
}

// Stereo and complex signals are common enough for code of their own.
template <bool Paired>
FL_INLINE void narrow_frames(const fl_term* terms, Sample* y, Index frames, Index channels) {
  if (is_straddled(terms[0].count) && channels > 1)
    straddled_frames(terms, y, frames, Spacing<0, Paired>{channels});
  else if (channels == 2) narrow_frames(terms, y, frames, Spacing<2, Paired>{});
  else narrow_frames(terms, y, frames, Spacing<0, Paired>{channels});
}

// `Rows` neighbouring frames by `Columns` vectors. Each frame runs one group behind the one before,
// so that they all need the same input at the same time, and share its loads.
template <int Rows, int Columns>
struct Patch {
  Vector sum[Rows][Columns] = {};

  FL_INLINE void add(const char* others, Index stride) {
    FL_UNROLL for (int v = 0; v < Rows; v++, others = opaque(others + stride)) {
      FL_UNROLL for (int c = 0; c < Columns; c++)
        sum[v][c] += load(others + c * vector_bytes);
    }
  }

  FL_INLINE void write(char* y, Index stride) const {
    FL_UNROLL for (int v = 0; v < Rows; v++, y = opaque(y + stride)) {
      FL_UNROLL for (int c = 0; c < Columns; c++)
        store(y + c * vector_bytes, sum[v][c]);
    }
  }

  // One frame of input. Each row v from `first` to `last` takes it times tap r + v.
  FL_INLINE void add_frame(const char* x, const Sample* taps, int r, int first, int last) {
    // Whichever are fewer, taps or inputs, stay in registers while the others go by.
    Vector tap[Rows], in[Columns];
    FL_UNROLL for (int i = 0; i < Rows * Columns; i++) {
      const int v = Rows < Columns ? i % Rows : i / Columns,
                c = Rows < Columns ? i / Rows : i % Columns;
      if (v < first || v > last) continue;
      if (c == 0) tap[v] = spread(taps[r + v]);
      if (v == first) in[c] = load(x + c * vector_bytes);
      if (v == first && last > first) pin(in[c]);
      sum[v][c] = multiply_add(tap[v], in[c], sum[v][c]);
    }
  }

  // `Groups` is the taps' count in widths, rounded up, or 0 if that is not known.
  template <int Groups, int Residues = width>
  FL_INLINE void add_step(const char* x, Index stride, const Sample* taps, Index count) {
    const Index last = Groups ? (Groups - 1) * width : (count - 1) & -width,
                in_last = lesser(count - last, Residues);
    const Index group_stride = width * stride;
    x += (Rows - 1) * stride - last * stride, taps += last;
    FL_UNROLL for (int r = 1 - Rows; r < Residues; r++, x = opaque(x - stride)) {
      const int first = greater(-r, 0), final = lesser(Rows, Residues - r) - 1;
      if (r + final < in_last) {
        add_frame(x, taps, r, first, final);
      } else if (r + first < in_last) {
        FL_UNROLL for (int v = first; v < final; v++)
          if (r + v < in_last) add_frame(x, taps, r, v, v);
      }
      const char* in = x;
      for (Index k = -width; k >= -last; k = Groups ? k - width : opaque(k - width)) {
        in += group_stride;
        add_frame(in, taps + k, r, first, final);
      }
    }
  }
};

// `count` patches side by side. The processor itself fetches ahead along rows of a page or more.
template <int Rows, int Columns, int Groups = 0>
FL_NOINLINE void sum_patches(const char* x, Index x_stride, char* y, Index y_stride,
                             const Sample* taps, Index tap_count, Index count, bool fetches) {
  constexpr bool whole_lines = vector_bytes == line_bytes;
  constexpr int level = whole_lines ? 1 : 2;
  for (; count > 0; count--, x += Columns * vector_bytes, y += Columns * vector_bytes) {
    FL_UNROLL for (int v = 0; Groups == 0 && v < Rows; v++) {
      if (!fetches) break;
      FL_UNROLL for (int i = 0; i < Columns * vector_bytes; i += line_bytes)
        prefetch<level>(x, (v + Rows) * x_stride + i),
            prefetch<level>(y, (v + Rows) * y_stride + i);
    }
    if constexpr (Groups > 0) {
      Patch<Rows, Columns> patch;
      patch.template add_step<Groups>(opaque(x), x_stride, opaque(taps), opaque(tap_count));
      patch.write(y, y_stride);
      continue;
    }
    // A store across two lines is slow to read back. Where all may be, chains add up outside y.
    Vector apart[Rows * Columns];
    char* const so_far = whole_lines ? opaque(reinterpret_cast<char*>(apart)) : y;
    const Index so_far_stride = whole_lines ? Columns * vector_bytes : y_stride;
    for_each_chain(tap_count, 0, [&](Chain chain) __attribute__((always_inline)) {
      Patch<Rows, Columns> patch;
      for (Index k = chain.first, left = chain.count; left > 0;) {
        const Index step = is_last_step(left) ? left : step_taps;
        if (chain.residues < width)
          patch.template add_step<0, width / 2>(x - k * x_stride, x_stride, taps + k, step);
        else patch.template add_step<0>(x - k * x_stride, x_stride, taps + k, step);
        k += step, left -= step;
      }
      if (chain.first) patch.add(so_far, so_far_stride);
      patch.write(chain.last ? y : so_far, chain.last ? y_stride : so_far_stride);
    });
  }
}

// Calls body(x, y) for each band of `Rows` frames. The last band steps back over outputs already
// made, as does the last patch of each band.
template <int Rows, class Body>
FL_INLINE void for_each_band(const fl_view& x, const fl_view& y, Body body) {
  for (Index next = 0; next < y.frames; next += Rows) {
    const Index frame = lesser(next, y.frames - Rows);
    body(x.data + frame * x.frame_stride, y.data + frame * y.frame_stride);
  }
}

// The most rows that a patch of four vectors has registers for.
constexpr int long_patch_rows = vector_registers == 32 ? 4 : 3;

template <int Rows>
FL_INLINE void wide_frames(const fl_view& x, const fl_view& y, const Sample* taps, Index count) {
  const Index bytes = y.channels * sample_bytes;
  for_each_band<Rows>(x, y, [&](const char* from, char* to) {
    auto patches_at = [&](auto columns, Index at, Index patches) {
      const Index size = patches * columns.value * vector_bytes, start = lesser(at, bytes - size);
      sum_patches<Rows, columns.value>(from + start, x.frame_stride, to + start, y.frame_stride,
                                       taps, count, patches, true);
      return at + size;
    };
    for (Index at = 0; at < bytes;) {
      const Index vectors = (bytes - at + vector_bytes - 1) / vector_bytes;
      if (vectors == 4 && bytes >= 4 * vector_bytes)
        at = patches_at(Constant<Rows == long_patch_rows ? 4 : 2>{}, at, 1);
      else if (vectors >= 3 && vectors != 4 && bytes >= 3 * vector_bytes)
        at = patches_at(Constant<3>{}, at, greater((vectors - 2) / 3, 1));
      else if (vectors >= 2 && bytes >= 2 * vector_bytes) at = patches_at(Constant<2>{}, at, 1);
      else at = patches_at(Constant<1>{}, at, 1);
    }
  });
}

// Rows this long may all fall on one set of the first-level cache, and push each other out. So
// their patches are whole cache lines, which are not needed again.
constexpr Index long_row_bytes = 4096;

FL_INLINE void long_frames(const fl_view& x, const fl_view& y, const Sample* taps, Index count) {
  constexpr Index size = 4 * vector_bytes;
  const Index bytes = y.channels * sample_bytes;
  // For the shortest filters, walking through chains and groups would add a third.
  auto* sum = sum_patches<long_patch_rows, 4>;
  if (count <= 2 * width && is_one_chain(count))
    sum = count <= width ? sum_patches<long_patch_rows, 4, 1> : sum_patches<long_patch_rows, 4, 2>;
  for_each_band<long_patch_rows>(x, y, [&](const char* from, char* to) {
    auto patches_at = [&](Index at, Index patches) {
      sum(from + at, x.frame_stride, to + at, y.frame_stride, taps, count, patches, false);
    };
    const Index start = -reinterpret_cast<uintptr_t>(from) % line_bytes & -sample_bytes;
    if (start) patches_at(0, 1);
    patches_at(start, (bytes - start) / size);
    if ((bytes - start) % size) patches_at(bytes - size, 1);
  });
}

// A tile's vectors must not lie so far apart that they crowd into a few sets of the cache.
constexpr bool is_narrow(Index channels, Index taps) {
  const Index pitch = is_straddled(taps) ? width / 2 : width;
  return channels < 6 * width && pitch * channels * sample_bytes < 3072;
}

FL_INLINE PackedFrames packed_frames(const fl_view& x, const fl_view& y, const void* taps,
                                     const void* imaginary_taps, Index tap_count) {
  const Sample *from = samples(x.data), *real = samples(taps), *imaginary = samples(imaginary_taps);
  const fl_ahead ahead = {moved(x.data, frames_lead_bytes), moved(y.data, frames_lead_bytes)};
  return {from,       real,
          imaginary,  reinterpret_cast<Sample*>(y.data),
          tap_count,  y.frames * y.channels,
          y.channels, ahead};
}

// The frames under a few taps must stay in the first-level cache, to be read once.
constexpr Index few_frames_bytes = 16 << 10;

void direct_frames(const fl_view* x, const fl_view* y, const void* taps, const void* imaginary_taps,
                   Index tap_count) {
  const Index channels = y->channels, packed = channels * sample_bytes;
  const fl_term terms[] = {{x->data, taps, tap_count}, {x->data, imaginary_taps, tap_count}};
  Sample* const out = reinterpret_cast<Sample*>(y->data);
  const bool is_packed = x->frame_stride == packed && y->frame_stride == packed;
  if (is_packed && is_few(tap_count) && tap_count * packed <= few_frames_bytes &&
      y->frames * channels >= line_width)
    few_taps(packed_frames(*x, *y, taps, imaginary_taps, tap_count));
  else if (imaginary_taps) narrow_frames<true>(terms, out, y->frames, channels);
  else if (is_packed && is_narrow(channels, tap_count) && y->frames >= tile_vectors * width)
    narrow_frames<false>(terms, out, y->frames, channels);
  else if (y->frames >= 4 && packed >= long_row_bytes)
    long_frames(*x, *y, samples(taps), tap_count);
  else if (y->frames >= 4) wide_frames<4>(*x, *y, samples(taps), tap_count);
  else wide_frames<1>(*x, *y, samples(taps), tap_count);
}

}  // namespace
