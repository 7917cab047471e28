// Between the caller's types and the working type, along the frames of each channel of a view.
//
// Contiguous samples in the machine's byte order go a block at a time, in loops of a fixed length
// that the compiler vectorises. The last block steps back over samples already done.
#pragma once

#include "shuffles.hpp"

namespace {

constexpr fl_type own_type = sample_bytes == 4 ? FL_FLOAT32 : FL_FLOAT64;

template <class To, class From>
FL_INLINE To bits_as(From from) {
  To to;
  memcpy(&to, &from, sizeof to);
  return to;
}

// The kernels' floating-point mode rounds half to even. So does this, in any mode that does.
FL_INLINE double nearest_whole(double value) {
  const double shift = value < 0 ? -0x1p52 : 0x1p52;
  return __builtin_fabs(value) < 0x1p52 ? value + shift - shift : value;
}

struct Bool {
  uint8_t byte;
  explicit operator Sample() const { return byte != 0; }
};

struct Half {
  uint16_t bits;
  explicit operator Sample() const {
    const uint32_t exponent = bits >> 10 & 31, fraction = bits & 1023;
    float size = bits_as<float>((exponent == 31 ? 255 : exponent + 112) << 23 | fraction << 13);
    if (exponent == 0) size = float(fraction) * 0x1p-24f;
    return bits >> 15 ? -size : size;
  }
};

template <class Item>
struct Limits {
  static constexpr bool is_integer = Item(0.5) == 0, is_signed = Item(-1) < Item(1);
  static constexpr uint64_t most = ~uint64_t(0) >> (64 - 8 * sizeof(Item) + is_signed);
  static constexpr int64_t least = is_signed ? -int64_t(most) - 1 : 0;
};

template <class Item>
FL_INLINE Item narrowed(Sample value) {
  using Range = Limits<Item>;
  if constexpr (!Range::is_integer) return Item(value);
  else {
    const double whole = nearest_whole(value);
    if (whole >= double(Range::most)) return Item(Range::most);
    return whole > double(Range::least) ? Item(whole) : whole == whole ? Item(Range::least) : 0;
  }
}

template <>
FL_INLINE Half narrowed<Half>(Sample value) {
  const double size = __builtin_fabs(value);
  uint64_t bits = bits_as<uint64_t>(size);
  if (!(size < 65520)) bits = size == size ? 0x7c00 : 0x7e00;
  else if (size < 0x1p-14) bits = uint64_t(nearest_whole(size * 0x1p24));
  else bits = ((bits + (uint64_t(1) << 41) - 1 + (bits >> 42 & 1)) >> 42) - ((1023 - 15) << 10);
  return {uint16_t(bits | bits_as<uint64_t>(double(value)) >> 63 << 15)};
}

template <int Bytes>
FL_INLINE void copy_item(void* to, const void* from, bool swapped) {
  if (!swapped) return void(memcpy(to, from, Bytes));
  char item[Bytes];
  FL_UNROLL for (int i = 0; i < Bytes; i++)
    item[i] = static_cast<const char*>(from)[Bytes - 1 - i];
  memcpy(to, item, Bytes);
}

template <class Item>
FL_INLINE Sample read_item(const char* from, bool swapped) {
  Item item;
  copy_item<sizeof(Item)>(&item, from, swapped);
  return Sample(item);
}

// Whole vectors of both types.
template <class Item>
constexpr int block_items = greater(vector_bytes / sizeof(Item), width);

#if defined(__AVX2__)
// Between float and integers of one or two bytes, x86 has instructions that compilers do not find.
template <class Item>
constexpr bool has_own_instructions = false;
template <>
constexpr bool has_own_instructions<int16_t> = sample_bytes == 4;
template <>
constexpr bool has_own_instructions<uint8_t> = sample_bytes == 4;

typedef int32_t Integers __attribute__((vector_size(vector_bytes)));
typedef float Floats __attribute__((vector_size(vector_bytes)));

#if defined(__AVX512F__)
FL_INLINE Integers extended(const int16_t* from) {
  return (Integers)_mm512_maskz_cvtepi16_epi32(0xffff, _mm256_loadu_si256((const __m256i*)from));
}
FL_INLINE Integers extended(const uint8_t* from) {
  return (Integers)_mm512_maskz_cvtepu8_epi32(0xffff, _mm_loadu_si128((const __m128i*)from));
}
// 0 for NaN. What is too low becomes the lowest integer, so only the top needs a limit.
FL_INLINE __m512i rounded(Vector v) {
  const __mmask16 numbers = _mm512_cmp_ps_mask((__m512)v, (__m512)v, _CMP_ORD_Q);
  return _mm512_maskz_cvtps_epi32(numbers,
                                  _mm512_maskz_min_ps(numbers, (__m512)v, _mm512_set1_ps(32767)));
}
// Packing saturates, but works within each 16-byte piece, so a shuffle has to follow.
FL_INLINE __m512i shorts(const Sample* from) {
  return _mm512_packs_epi32(rounded(load(from)), rounded(load(from + width)));
}
FL_INLINE Vector packed(const Sample* from, int16_t) {
  return (Vector)_mm512_maskz_permutexvar_epi64(0xff, _mm512_setr_epi64(0, 2, 4, 6, 1, 3, 5, 7),
                                                shorts(from));
}
FL_INLINE Vector packed(const Sample* from, uint8_t) {
  return (Vector)_mm512_maskz_permutexvar_epi32(
      0xffff, _mm512_setr_epi32(0, 4, 8, 12, 1, 5, 9, 13, 2, 6, 10, 14, 3, 7, 11, 15),
      _mm512_packus_epi16(shorts(from), shorts(from + 2 * width)));
}
#else
FL_INLINE Integers extended(const int16_t* from) {
  return (Integers)_mm256_cvtepi16_epi32(_mm_loadu_si128((const __m128i*)from));
}
FL_INLINE Integers extended(const uint8_t* from) {
  return (Integers)_mm256_cvtepu8_epi32(_mm_loadu_si64(from));
}
FL_INLINE __m256i rounded(Vector v) {
  return _mm256_cvtps_epi32(_mm256_min_ps((__m256)keep(v, v == v), _mm256_set1_ps(32767)));
}
FL_INLINE __m256i shorts(const Sample* from) {
  return _mm256_packs_epi32(rounded(load(from)), rounded(load(from + width)));
}
FL_INLINE Vector packed(const Sample* from, int16_t) {
  return (Vector)_mm256_permute4x64_epi64(shorts(from), 0xd8);
}
FL_INLINE Vector packed(const Sample* from, uint8_t) {
  return (Vector)_mm256_permutevar8x32_epi32(
      _mm256_packus_epi16(shorts(from), shorts(from + 2 * width)),
      _mm256_setr_epi32(0, 4, 1, 5, 2, 6, 3, 7));
}
#endif
#endif

template <class Item>
FL_INLINE void widen_block(const char* __restrict from, Sample* __restrict to) {
#if defined(__AVX2__)
  if constexpr (has_own_instructions<Item>) {
    FL_UNROLL for (int i = 0; i < block_items<Item>; i += width)
      store(to + i, (Vector) __builtin_convertvector(extended((const Item*)from + i), Floats));
    return;
  }
#endif
  for (int i = 0; i < block_items<Item>; i++)
    to[i] = read_item<Item>(from + i * sizeof(Item), false);
}

// Adding `shift` rounds a sample, and leaves it as an integer in the sum's lowest bits.
template <class Item>
FL_INLINE void narrow_block(const Sample* __restrict from, char* __restrict to) {
  constexpr int count = block_items<Item>;
#if defined(__AVX2__)
  if constexpr (has_own_instructions<Item>) return store(to, packed(from, Item{}));
#endif
  if constexpr (Limits<Item>::is_integer) {
    const Vector least = spread(Sample(Limits<Item>::least)),
                 most = spread(Sample(Limits<Item>::most)),
                 shift = spread(Sample(sample_bytes == 4 ? 0x1.8p23 : 0x1.8p52));
    alignas(vector_bytes) decltype(+Mask{}[0]) sums[count];
    FL_UNROLL for (int i = 0; i < count; i += width) {
      Vector v = load(from + i);
      v = keep(v, v == v);
      v = v > least ? v : least;
      store(sums + i, (v < most ? v : most) + shift);
    }
    for (int i = 0; i < count; i++) {
      const Item item = Item(sums[i]);
      memcpy(to + i * sizeof item, &item, sizeof item);
    }
  } else {
    for (int i = 0; i < count; i++) {
      const Item item = Item(from[i]);
      memcpy(to + i * sizeof item, &item, sizeof item);
    }
  }
}

template <class Item>
FL_INLINE bool goes_by_blocks(const fl_view& view) {
  return view.frame_stride == sizeof(Item) && !view.swapped && view.frames >= block_items<Item>;
}

// Calls body(the view's samples, those of the rows) for each block. `ahead` is how far on, in the
// view, lies what is wanted later.
template <class Item, class Row, class Body>
FL_INLINE void for_each_block(const fl_view view, Row* rows, Index pitch, Index ahead, Body body) {
  constexpr Index block = block_items<Item>, item = sizeof(Item);
  char* data = view.data;
  for (Index left = view.channels; left > 0; left--, data += view.channel_stride, rows += pitch) {
    char* const last = data + (view.frames - block) * item;
    Row* row = rows;
    for (char* at = data; at < last; at += block * item, row += block) {
      FL_UNROLL for (Index line = 0; line < block * item; line += line_bytes)
        prefetch<2>(at, ahead + line);
      body(at, row);
    }
    prefetch<2>(last, ahead);
    body(last, rows + view.frames - block);
  }
}

template <class Item>
FL_NOINLINE void widen(const fl_view& given, Sample* rows, Index pitch, Index ahead) {
  const fl_view view = given;
  if (goes_by_blocks<Item>(view))
    return for_each_block<Item>(view, rows, pitch, ahead, widen_block<Item>);
  for (Index channel = 0; channel < view.channels; channel++, rows += pitch) {
    const char* from = view.data + channel * view.channel_stride;
    if (view.frame_stride == 0 && view.frames >= width) {
      const Vector same = spread(read_item<Item>(from, view.swapped));
      for (Index i = 0; i < view.frames; i += width)
        store(rows + lesser(i, view.frames - width), same);
    } else {
      for (Index i = 0; i < view.frames; i++)
        rows[i] = read_item<Item>(from + i * view.frame_stride, view.swapped);
    }
  }
}

template <class Item, bool ByBlocks>
FL_NOINLINE void narrow(const fl_view& given, const Sample* rows, Index pitch,
                        [[maybe_unused]] Index ahead) {
  const fl_view view = given;
  if constexpr (ByBlocks) {
    if (goes_by_blocks<Item>(view))
      return for_each_block<Item>(view, rows, pitch, ahead, [](char* to, const Sample* from) {
        narrow_block<Item>(from, to);
      });
  }
  for (Index channel = 0; channel < view.channels; channel++, rows += pitch) {
    char* to = view.data + channel * view.channel_stride;
    for (Index i = 0; i < view.frames; i++) {
      const Item item = narrowed<Item>(rows[i]);
      copy_item<sizeof item>(to + i * view.frame_stride, &item, view.swapped);
    }
  }
}

struct ItemType {
  void (*widen)(const fl_view&, Sample*, Index, Index);
  void (*narrow)(const fl_view&, const Sample*, Index, Index);
  Index bytes;
};

template <class Item, bool NarrowsByBlocks = (sizeof(Item) < sample_bytes)>
constexpr ItemType item_type = {widen<Item>, narrow<Item, NarrowsByBlocks>, sizeof(Item)};

// In the order of fl_type. Nothing is stored as bool.
constexpr ItemType item_types[] = {
    {widen<Bool>, nullptr, 1}, item_type<int8_t>,      item_type<uint8_t>,
    item_type<int16_t>,        item_type<uint16_t>,    item_type<int32_t>,
    item_type<uint32_t>,       item_type<int64_t>,     item_type<uint64_t>,
    item_type<Half, false>,    item_type<float, true>, item_type<double, true>};

}  // namespace
