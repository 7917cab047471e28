// Transposition in registers, between rows and channels of the working type that lie side by side.
//
// Packed frames narrower than a vector are read by whole vectors, and dealt out. Wider ones go by
// squares of a vector a side, and what is left over by 16-byte pieces.
#pragma once

#include "shuffles.hpp"

namespace {

// An odd `Count` of channels, of `Element` lanes each. Since the count and the elements in a vector
// have no common factor, each place in `Count` successive vectors holds every channel once. So
// blends alone, which are cheaper than shuffles, bring a channel's elements into one vector, and
// one shuffle puts them in order. See Catanzaro, Keller and Garland, "A decomposition for in-place
// matrix transposition" (2014).
template <int Count, int Element>
struct OddFrames {
  static constexpr int places = width / Element;

  template <int Step>
  struct Blend {
    static constexpr int source(int lane) {
      return lane + (lane / Element % Count & Step ? width : 0);
    }
  };

  // Frame f of a channel is at this place. Or the inverse: the frame that is at a place.
  template <int Channel, bool Inverse>
  struct Order {
    static constexpr int place_of(int frame) { return (frame * Count + Channel) % places; }
    static constexpr int source(int lane) {
      int frame = 0;
      while (place_of(frame) != lane / Element) frame++;
      return (Inverse ? frame : place_of(lane / Element)) * Element + lane % Element;
    }
  };

  // Moves each place p on by `Direction` * p vectors, one bit of that at a time.
  template <int Direction, int Step = 1>
  static FL_INLINE void rotate(Vector* v) {
    if constexpr (Step < Count && Step < places) {
      Vector next[Count];
      FL_UNROLL for (int k = 0; k < Count; k++)
        next[k] = shuffle<Blend<Step>>(v[k], v[(k + Count - Direction * Step) % Count]);
      FL_UNROLL for (int k = 0; k < Count; k++)
        v[k] = next[k];
      rotate<Direction, 2 * Step>(v);
    }
  }

  template <bool Inverse, int Channel = 0>
  static FL_INLINE void order(Vector* v) {
    v[Channel] = shuffle<Order<Channel, Inverse>>(v[Channel]);
    if constexpr (Channel + 1 < Count) order<Inverse, Channel + 1>(v);
  }

  // From vectors as they lie to one for each channel, or back.
  template <bool Gather>
  static FL_INLINE void transpose(Vector* v) {
    if constexpr (Count > 1) {
      Vector by_first[Count];  // by the channel that each starts with
      if constexpr (Gather) {
        FL_UNROLL for (int j = 0; j < Count; j++)
          by_first[j * places % Count] = v[j];
        rotate<1>(by_first);
        order<false>(by_first);
        FL_UNROLL for (int j = 0; j < Count; j++)
          v[j] = by_first[j];
      } else {
        FL_UNROLL for (int j = 0; j < Count; j++)
          by_first[j] = v[j];
        order<true>(by_first);
        rotate<-1>(by_first);
        FL_UNROLL for (int j = 0; j < Count; j++)
          v[j] = by_first[j * places % Count];
      }
    }
  }
};

// The same for any count: an odd number of elements, each a power of two of channels.
template <bool Gather, int Channels>
FL_INLINE void transpose_packed(Vector* v) {
  constexpr int element = Channels & -Channels, odd = Channels / element;
  Vector dealt[Channels];
  FL_UNROLL for (int batch = 0; Gather && batch < element; batch++)
    OddFrames<odd, element>::template transpose<true>(v + batch * odd);
  FL_UNROLL for (int i = 0; i < Channels; i++)
    dealt[i] = v[Gather ? i % element * odd + i / element : i];
  FL_UNROLL for (int i = 0; i < Channels; i += element) {
    if constexpr (Gather) deal<element>(dealt + i);
    else interleave<element>(dealt + i);
  }
  FL_UNROLL for (int i = 0; i < Channels; i++)
    v[Gather ? i : i % element * odd + i / element] = dealt[i];
  FL_UNROLL for (int batch = 0; !Gather && batch < element; batch++)
    OddFrames<odd, element>::template transpose<false>(v + batch * odd);
}

// How far ahead of the frames in hand memory is fetched.
FL_INLINE Index fetch_distance(Index frame_stride) {
  return greater(2 * width * frame_stride, 2048);
}

// `Count` vectors of the view, `step` bytes apart, and a vector of as many rows.
template <bool Gather, int Count, bool Packed, class Row>
FL_INLINE void transpose_vectors(char* at, Index step, Index distance, Row* row, Index pitch) {
  // Many addresses are walked, since there are too few registers to keep them all.
  auto next_vector = [&](char* from) { return Packed ? from + step : opaque(from + step); };
  auto next_row = [&](Row* from) { return Count <= 4 ? from + pitch : opaque(from + pitch); };
  Vector v[Count];
  FL_UNROLL for (int j = 0; j < Count; j++, at = next_vector(at)) {
    if (!Packed || j * vector_bytes % line_bytes == 0) prefetch<1>(at, distance);
    if constexpr (Gather) v[j] = load(at), pin(v[j]);
    else v[j] = load(row), pin(v[j]), row = next_row(row);
  }
  transpose_packed<Gather, Count>(v);
  at -= Count * step;
  FL_UNROLL for (int j = 0; j < Count; j++) {
    if constexpr (Gather) store(row, v[j]), row = next_row(row);
    else store(at, v[j]), at = next_vector(at);
  }
}

template <bool Gather, int Channels, class Row>
FL_NOINLINE void transpose_narrow(char* data, Row* rows, Index pitch, Index frames) {
  constexpr Index stride = Channels * sample_bytes;
  for (Index i = 0; i < frames; i += width)
    transpose_vectors<Gather, Channels, true>(data + i * stride, vector_bytes,
                                              fetch_distance(stride), rows + i, pitch);
}

// Tries each count of packed channels from `Channels` down. Vectors of one piece have no blends to
// speak of.
template <bool Gather, int Channels = vector_bytes == piece_bytes ? 2 : width - 1, class Row>
FL_INLINE bool transpose_if_narrow(const fl_view& view, Row* rows, Index pitch, Index frames) {
  if (view.channels == Channels)
    return transpose_narrow<Gather, Channels>(view.data, rows, pitch, frames), true;
  if constexpr (Channels > 2)
    return transpose_if_narrow<Gather, Channels - 1>(view, rows, pitch, frames);
  return false;
}

// A piece of each of `width` frames, and a vector of `channels` rows. If those are fewer than a
// piece holds, it spills into the next frame: that sample is read and dropped, or is written and
// must then be overwritten.
template <bool Gather, class Row>
FL_INLINE void transpose_pieces(char* at, Index stride, Index channels, Row* row, Index pitch) {
  Vector v[piece_width];
  FL_UNROLL for (int j = 0; j < piece_width; j++) {
    if (Gather) v[j] = load_pieces(at + j * stride, piece_width * stride);
    else v[j] = j < channels ? load(row + j * pitch) : Vector{};
  }
  transpose<1, piece_width>(v);
  FL_UNROLL for (int j = 0; j < piece_width; j++) {
    if constexpr (!Gather) store_pieces(at + j * stride, piece_width * stride, v[j]);
    else if (j < channels) store(row + j * pitch, v[j]);
  }
}

template <bool Gather, class Row>
FL_NOINLINE void transpose_wide(const fl_view view, Row* rows, Index pitch, Index frames) {
  const Index stride = view.frame_stride, channels = view.channels;
  const Index distance = fetch_distance(stride);
  const bool packed = stride == channels * sample_bytes;
  // Rows that may have left the cache are too many for the processor to fetch ahead by itself.
  [[maybe_unused]] const bool far_rows = channels * frames * sample_bytes > 256 << 10;
  for (Index i = 0; i < frames; i += width) {
    char* const frame = view.data + i * stride;
    Index next = 0;
    // With four pieces in a vector, moving each piece alone costs more than shuffling it.
    if constexpr (vector_bytes == 4 * piece_bytes) {
      for (; channels >= width && channels - next > width / 2; next += width) {
        const Index channel = lesser(next, channels - width);
        for (int j = 0; far_rows && j < width; j++)
          prefetch<2>(rows + (channel + j) * pitch + i, 4 * line_bytes);
        transpose_vectors<Gather, width, false>(frame + channel * sample_bytes, stride, distance,
                                                rows + channel * pitch + i, pitch);
      }
    }
    for (; next < channels; next += piece_width) {
      // As many bytes as this step moves, from frames a little further on.
      const Index lead =
          packed ? next * vector_bytes : next % width * stride + next / width * vector_bytes;
      FL_UNROLL for (int j = 0; j < piece_width; j++)
        prefetch<1>(frame, distance + lead + j * (packed ? vector_bytes : stride));
      const Index channel = greater(lesser(next, channels - piece_width), 0);
      transpose_pieces<Gather>(frame + channel * sample_bytes, stride, channels,
                               rows + channel * pitch + i, pitch);
    }
  }
}

// Moves whole vectors of frames, if the layout allows. Returns how many frames that was.
template <bool Gather, class Row>
Index transpose_frames(const fl_view& view, Row* rows, Index pitch) {
  Index frames = view.frames / width * width;
  const bool packed = view.frame_stride == view.channels * sample_bytes;
  if (packed && transpose_if_narrow<Gather>(view, rows, pitch, frames)) return frames;
  if (view.channels < piece_width) {
    if (!packed) return 0;
    frames = (view.frames - 1) / width * width;  // one is left for the last piece to spill into
  }
  transpose_wide<Gather>(view, rows, pitch, frames);
  return frames;
}

}  // namespace
