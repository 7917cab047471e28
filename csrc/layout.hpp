// Between the caller's samples, in any type and layout, and the kernels' contiguous rows.
//
// Channels that lie side by side are transposed in registers. Anything else goes a sample at a
// time, in runs of frames short enough that each cache line is fetched once for all its channels.
#pragma once

#include "layout_frames.hpp"
#include "layout_items.hpp"

namespace {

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
