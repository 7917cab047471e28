// Between the caller's samples, in any type and layout, and the kernels' contiguous rows.
//
// Channels that lie side by side are transposed in registers. Anything else goes a sample at a
// time, in runs of frames short enough that each cache line is fetched once for all its channels.
#pragma once

#include "layout_items.hpp"

namespace {

// `Channels` at a time, by whole vectors: either packed frames of so many, or a vector of each
// frame.
template <bool Gather, int Channels, class Row>
FL_NOINLINE void transpose_vectors(const fl_view& view, Row* rows, Index pitch, Index frames,
                                   Index distance) {
  constexpr bool packed = Channels < width || Channels == 2;
  const Index channels = packed ? Channels : view.channels;
  const Index stride = packed ? Channels * sample_bytes : view.frame_stride;
  const Index step = packed ? vector_bytes : stride;
  char* const data = view.data;
  // Many addresses are walked, since there are too few registers to keep them all.
  auto next_vector = [&](char* at) { return packed ? at + step : opaque(at + step); };
  auto next_row = [&](Row* row) { return Channels <= 4 ? row + pitch : opaque(row + pitch); };
  for (Index i = 0; i < frames; i += width) {
    for (Index next = 0; next < channels; next += Channels) {
      const Index channel = lesser(next, channels - Channels);
      char* at = data + i * stride + channel * sample_bytes;
      Row* row = rows + channel * pitch + i;
      Vector v[Channels];
      FL_UNROLL for (int j = 0; j < Channels; j++, at = next_vector(at)) {
        if (!packed || j * vector_bytes % line_bytes == 0) prefetch<1>(at, distance);
        if constexpr (Gather) v[j] = load(at);
        else v[j] = load(row), row = next_row(row);
      }
      if constexpr (Gather) deal<Channels>(v);
      else interleave<Channels>(v);
      at -= Channels * step;
      FL_UNROLL for (int j = 0; j < Channels; j++) {
        if constexpr (Gather) store(row, v[j]), row = next_row(row);
        else store(at, v[j]), at = next_vector(at);
      }
    }
  }
}

// Moves whole vectors of frames between side-by-side channels and rows, if the layout allows.
// Returns how many frames that was.
template <bool Gather, class Row>
Index transpose_frames(const fl_view& view, Row* rows, Index pitch) {
  const Index frames = view.frames / width * width, stride = view.frame_stride,
              channels = view.channels;
  const Index distance = greater(2 * width * stride, 2048);
  const bool dense = stride == channels * sample_bytes;
  char* const data = view.data;
  auto whole = [&](auto count) {
    transpose_vectors<Gather, count.value>(view, rows, pitch, frames, distance);
    return frames;
  };
  if (channels == 2 && dense) return whole(Constant<2>{});
  // With four pieces in a vector, moving each piece alone costs more than shuffling it.
  if constexpr (vector_bytes == 4 * piece_bytes) {
    if (channels >= width) return whole(Constant<width>{});
    if (channels == 8 && dense) return whole(Constant<8>{});
    if (channels == 4 && dense) return whole(Constant<4>{});
  }
  // Three packed channels of a four-wide piece spill into the next frame. Its sample is read and
  // dropped, or written and then overwritten, so one frame at least is left to the caller.
  const bool spills = channels < piece_width;
  if (spills && (channels != 3 || !dense)) return 0;
  const Index end = spills && frames == view.frames ? greater(frames - width, 0) : frames;
  for (Index i = 0; i < end; i += width) {
    for (Index next = 0; next < channels; next += piece_width) {
      // As many bytes as this step moves, from frames a little further on.
      const Index lead =
          dense ? next * vector_bytes : next % width * stride + next / width * vector_bytes;
      FL_UNROLL for (int j = 0; j < piece_width; j++)
        prefetch<1>(data, i * stride + distance + lead + j * (dense ? vector_bytes : stride));
      const Index channel = spills ? 0 : lesser(next, channels - piece_width);
      char* at = data + i * stride + channel * sample_bytes;
      Row* row = rows + channel * pitch + i;
      Vector v[piece_width];
      FL_UNROLL for (int j = 0; j < piece_width; j++) {
        if (Gather) v[j] = load_pieces(at + j * stride, piece_width * stride);
        else v[j] = j < channels ? load(row + j * pitch) : Vector{};
      }
      transpose<1, piece_width>(v);
      if constexpr (Gather) {
        FL_UNROLL for (int j = 0; j < piece_width; j++)
          if (j < channels) store(row + j * pitch, v[j]);
      } else if (!spills) {
        FL_UNROLL for (int j = 0; j < piece_width; j++)
          store_pieces(at + j * stride, piece_width * stride, v[j]);
      } else {
        FL_UNROLL for (int frame = 0; frame < width; frame++) {
          const char* piece =
              reinterpret_cast<char*>(v + frame % piece_width) + frame / piece_width * piece_bytes;
          memcpy(at + frame * stride, piece, piece_bytes);
        }
      }
    }
  }
  return end;
}

// Many short rows would spend their time calling memcpy.
FL_NOINLINE void copy_rows(const void* from, Index from_stride, void* to, Index to_stride,
                           Index rows, Index count) {
  const char* source = static_cast<const char*>(from);
  char* target = static_cast<char*>(to);
  const Index last = (count - width) * sample_bytes;
  for (; rows > 0; rows--, source += from_stride, target += to_stride) {
    if (count > 64 * width) {
      memcpy(target, source, count * sample_bytes);
      continue;
    }
    if (last < 0) {
      for (Index i = 0; i < count * sample_bytes; i = opaque(i + sample_bytes))
        memcpy(target + i, source + i, sample_bytes);
      continue;
    }
    for (Index i = 0; i < last; i = opaque(i + vector_bytes)) store(target + i, load(source + i));
    store(target + last, load(source + last));
  }
}

template <bool Gather, class Row>
FL_INLINE void convert(const fl_view& view, Row* rows, Index pitch, Index ahead) {
  if constexpr (Gather) item_types[view.type].widen(view, rows, pitch, ahead);
  else item_types[view.type].narrow(view, rows, pitch, ahead);
}

// The frames from `done` on, a sample at a time.
template <bool Gather, class Row>
void move_samples(fl_view view, Row* rows, Index pitch, Index done) {
  constexpr Index run_frames = 128;
  const Index end = view.frames, run = view.channels == 1 ? end : run_frames;
  for (char* const data = view.data; done < end; done += run) {
    view.data = data + done * view.frame_stride, view.frames = lesser(run, end - done);
    convert<Gather>(view, rows + done, pitch, 0);
  }
}

template <bool Gather, class Row>
FL_INLINE void move_own_frames(const fl_view& view, Row* rows, Index pitch) {
  move_samples<Gather>(view, rows, pitch, transpose_frames<Gather>(view, rows, pitch));
}

// Side-by-side channels of another type are converted as they lie, a patch at a time, and the patch
// is transposed.
template <bool Gather, class Row>
FL_NOINLINE void move_other_frames(const fl_view& view, Row* rows, Index pitch) {
  constexpr Index room = 8192 / sample_bytes;
  alignas(FL_ALIGNMENT) Sample patch[room];
  const Index item = item_types[view.type].bytes, strip = lesser(view.channels, room / width);
  const Index run = room / strip / width * width;
  for (Index done = 0; done < view.frames; done += run) {
    for (Index next = 0; next < view.channels; next += strip) {
      const Index channel = lesser(next, view.channels - strip);
      const Index frames = lesser(run, view.frames - done);
      const fl_view own = {reinterpret_cast<char*>(patch),
                           frames,
                           strip,
                           strip * sample_bytes,
                           sample_bytes,
                           own_type,
                           0};
      fl_view lying = view;  // with its roles swapped, so that each frame is converted as a row
      lying.data += done * view.frame_stride + channel * item;
      lying.frames = strip, lying.frame_stride = item;
      lying.channels = frames, lying.channel_stride = view.frame_stride;
      if (view.frame_stride == strip * item) lying.frames *= frames, lying.channels = 1;
      if constexpr (Gather) convert<true>(lying, patch, strip, run * view.frame_stride);
      move_own_frames<Gather>(own, rows + channel * pitch + done, pitch);
      if constexpr (!Gather) convert<false>(lying, patch, strip, run * view.frame_stride);
    }
  }
}

template <bool Gather, class Row>
FL_INLINE void move_view(const fl_view& view, Row* rows, Index pitch) {
  const Index item = item_types[view.type].bytes;
  const bool own = view.type == own_type && !view.swapped;
  if (view.frame_stride == item && own) {
    if constexpr (Gather)
      copy_rows(view.data, view.channel_stride, rows, pitch * item, view.channels, view.frames);
    else copy_rows(rows, pitch * item, view.data, view.channel_stride, view.channels, view.frames);
  } else if (view.frame_stride == item) {
    convert<Gather>(view, rows, pitch, 4096);
  } else if (view.channel_stride != item || view.channels <= 1) {
    move_samples<Gather>(view, rows, pitch, 0);
  } else if (own) {
    move_own_frames<Gather>(view, rows, pitch);
  } else {
    move_other_frames<Gather>(view, rows, pitch);
  }
}

void gather(const fl_view* view, void* rows, Index pitch) {
  move_view<true>(*view, samples(rows), pitch);
}

void scatter(const fl_view* view, const void* rows, Index pitch) {
  move_view<false>(*view, samples(rows), pitch);
}

}  // namespace
