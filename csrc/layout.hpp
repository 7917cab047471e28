// Between the caller's samples, in any type and layout, and the kernels' contiguous rows.
//
// Channels that lie side by side are transposed in registers. Anything else goes a sample at a
// time, in runs of frames short enough that each cache line is fetched once for all its channels.
#pragma once

#include "shuffles.hpp"

namespace {

constexpr fl_type own_type = sample_bytes == 4 ? FL_FLOAT32 : FL_FLOAT64;
constexpr Index run_frames = 128;

struct Bool {
  uint8_t byte;
  explicit operator Sample() const { return byte != 0; }
};

struct Half {
  uint16_t bits;
  explicit operator Sample() const {
    const uint32_t exponent = bits >> 10 & 31, fraction = bits & 1023;
    const uint32_t wide = (exponent == 31 ? 255 : exponent + 112) << 23 | fraction << 13;
    float size;
    memcpy(&size, &wide, sizeof size);
    if (exponent == 0) size = float(fraction) * 0x1p-24f;
    return bits >> 15 ? -size : size;
  }
};

template <int Bytes>
FL_INLINE void copy_item(void* to, const void* from, bool swapped) {
  if (!swapped) return void(memcpy(to, from, Bytes));
  char item[Bytes];
  FL_UNROLL for (int i = 0; i < Bytes; i++)
    item[i] = static_cast<const char*>(from)[Bytes - 1 - i];
  memcpy(to, item, Bytes);
}

template <class Item>
FL_NOINLINE void convert(const char* __restrict from, Index stride, bool swapped,
                         Sample* __restrict to, Index count) {
  auto read = [&](Index offset, bool swap) {
    Item item;
    copy_item<sizeof(Item)>(&item, from + offset, swap);
    return Sample(item);
  };
  if (!swapped && stride == sizeof(Item))
    for (Index i = 0; i < count; i++) to[i] = read(i * sizeof(Item), false);
  else
    for (Index i = 0; i < count; i++) to[i] = read(i * stride, swapped);
}

// In the order of fl_type.
constexpr struct {
  void (*convert)(const char*, Index, bool, Sample*, Index);
  Index bytes;
} item_types[] = {{convert<Bool>, 1},     {convert<int8_t>, 1},   {convert<uint8_t>, 1},
                  {convert<int16_t>, 2},  {convert<uint16_t>, 2}, {convert<int32_t>, 4},
                  {convert<uint32_t>, 4}, {convert<int64_t>, 8},  {convert<uint64_t>, 8},
                  {convert<Half>, 2},     {convert<float>, 4},    {convert<double>, 8}};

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
  if (view.type != own_type || view.swapped || view.channel_stride != sample_bytes) return 0;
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

// Calls body(first frame, frame count, channel) for all the frames from `done` on.
template <class Body>
FL_INLINE void for_each_run(const fl_view& view, Index done, Body body) {
  const bool contiguous = view.frame_stride == item_types[view.type].bytes;
  const Index run = contiguous || view.channels == 1 ? view.frames : run_frames;
  for (; done < view.frames; done += run)
    for (Index channel = 0; channel < view.channels; channel++)
      body(done, lesser(run, view.frames - done), channel);
}

// Many short rows would spend their time calling memcpy.
FL_INLINE bool has_short_rows(const fl_view& view) {
  return view.type == own_type && !view.swapped && view.frame_stride == sample_bytes &&
         view.frames <= 64 * width && view.channels > 1;
}

FL_NOINLINE void copy_rows(const void* from, Index from_stride, void* to, Index to_stride,
                           Index rows, Index count) {
  const char* source = static_cast<const char*>(from);
  char* target = static_cast<char*>(to);
  const Index last = (count - width) * sample_bytes;
  for (; rows > 0; rows--, source += from_stride, target += to_stride) {
    if (last < 0) {
      for (Index i = 0; i < count * sample_bytes; i = opaque(i + sample_bytes))
        memcpy(target + i, source + i, sample_bytes);
      continue;
    }
    for (Index i = 0; i < last; i = opaque(i + vector_bytes)) store(target + i, load(source + i));
    store(target + last, load(source + last));
  }
}

void gather(const fl_view* view, void* rows, Index pitch) {
  if (has_short_rows(*view))
    return copy_rows(view->data, view->channel_stride, rows, pitch * sample_bytes, view->channels,
                     view->frames);
  const auto& item = item_types[view->type];
  constexpr Index room = 2048;
  const Index channels = view->channels;
  const bool packed =
      view->channel_stride == item.bytes && view->frame_stride == channels * item.bytes;
  if (view->type != own_type && packed && channels > 1 && channels <= room / width) {
    // Interleaved integers: convert them as one contiguous run, then transpose that.
    alignas(FL_ALIGNMENT) Sample converted[room];
    const Index run = room / channels / width * width;
    for (Index done = 0; done < view->frames; done += run) {
      const fl_view part = {reinterpret_cast<char*>(converted),
                            lesser(run, view->frames - done),
                            channels,
                            channels * sample_bytes,
                            sample_bytes,
                            own_type,
                            0};
      item.convert(view->data + done * view->frame_stride, item.bytes, view->swapped, converted,
                   part.frames * channels);
      gather(&part, samples(rows) + done, pitch);
    }
    return;
  }
  for_each_run(*view, transpose_frames<true>(*view, samples(rows), pitch),
               [&](Index at, Index count, Index channel) {
                 item.convert(view->data + at * view->frame_stride + channel * view->channel_stride,
                              view->frame_stride, view->swapped,
                              samples(rows) + channel * pitch + at, count);
               });
}

void scatter(const fl_view* view, const void* rows, Index pitch) {
  if (has_short_rows(*view))
    return copy_rows(rows, pitch * sample_bytes, view->data, view->channel_stride, view->channels,
                     view->frames);
  const Index stride = view->frame_stride;
  const bool swapped = view->swapped;
  for_each_run(*view, transpose_frames<false>(*view, samples(rows), pitch),
               [&](Index at, Index count, Index channel) {
                 char* to = view->data + at * stride + channel * view->channel_stride;
                 const Sample* from = samples(rows) + channel * pitch + at;
                 if (stride == sample_bytes && !swapped) memcpy(to, from, count * sample_bytes);
                 else
                   for (Index i = 0; i < count; i++)
                     copy_item<sample_bytes>(to + i * stride, from + i, swapped);
               });
}

}  // namespace
