// The kernels that move, convert and mend samples.
#pragma once

#include "support.hpp"

// In the order of fl_type.
constexpr Index item_bytes[] = {1, 1, 1, 2, 2, 4, 4, 8, 8, 2, 4, 8};

// Writes a small integer as `type`, and returns the value that the item then has.
inline double encode(double value, fl_type type, bool swapped, char* to) {
  auto put = [&](auto item) {
    std::memcpy(to, &item, sizeof item);
    if (swapped) std::reverse(to, to + sizeof item);
    return double(item);
  };
  const int whole = int(value);
  switch (type) {
    case FL_BOOL: return put(uint8_t(whole & 3)) != 0;
    case FL_INT8: return put(int8_t(whole));
    case FL_UINT8: return put(uint8_t(whole));
    case FL_INT16: return put(int16_t(whole * 300));
    case FL_UINT16: return put(uint16_t(whole * 300));
    case FL_INT32: return put(int32_t(whole * (1 << 24)));
    case FL_UINT32: return put(uint32_t(whole) << 24);
    case FL_INT64: return put(whole * (int64_t(1) << 56));
    case FL_UINT64: return put(uint64_t(whole) << 56);
    case FL_FLOAT32: return put(float(value));
    case FL_FLOAT64: return put(value);
    case FL_FLOAT16: break;
  }
  int exponent;
  const int fraction = int(std::frexp(std::abs(value), &exponent) * 2048) & 1023;
  put(uint16_t(whole ? (whole < 0) << 15 | (exponent + 14) << 10 | fraction : 0));
  return value;
}

enum Layout { interleaved, spaced, planar, backward };

template <class Sample>
void check_layout(const fl_kernels& kernels, fl_type type, bool swapped, Layout layout,
                  Index frames, Index channels) {
  const Index item = item_bytes[type], pitch = frames + 3;
  const Index frame_bytes = channels * item + (layout == spaced);  // one byte misaligns them
  const Array<char> memory(frames * frame_bytes), copy(memory.count);
  fl_view view = {memory.data, frames, channels, frame_bytes, item, type, swapped};
  if (layout == planar) view.frame_stride = item, view.channel_stride = frames * item;
  if (layout == backward) view.data += (frames - 1) * frame_bytes, view.frame_stride *= -1;

  Values expected = noise((channels - 1) * pitch + frames);
  for (Index i = 0; i < Index(expected.size()); i++) {
    const Index offset = i % pitch * view.frame_stride + i / pitch * view.channel_stride;
    expected[i] = i % pitch < frames ? encode(expected[i], type, swapped, view.data + offset) : NAN;
  }
  const Array<Sample> rows(expected.size());
  kernels.gather(&view, rows.data, pitch);
  expect(same(rows.values(), expected), "gather: type, swapped, layout, frames, channels",
         {type, swapped, layout, frames, channels});

  if (type == FL_BOOL) return;
  view.data = copy.data + (view.data - memory.data);
  kernels.scatter(&view, rows.data, pitch);
  expect(!std::memcmp(copy.data, memory.data, copy.count),
         "scatter: type, swapped, layout, frames, channels",
         {type, swapped, layout, frames, channels});
}

// Halves go to the even neighbour, what is out of range to the limit, and NaN to zero.
template <class Sample, class Item>
void check_rounding(const fl_kernels& kernels, fl_type type, double least, double most) {
  const double cases[][2] = {{0.5, 0},
                             {1.5, 2},
                             {2.5, 2},
                             {100.75, 101},
                             {NAN, 0},
                             {INFINITY, most},
                             {-1e30, least},
                             {most + 1, most},
                             {-0.5, 0},
                             {-3.5, least < 0 ? -4 : 0.0},
                             {3e9, 3e9 < most ? 3e9 : most}};
  for (Index count : {11, 143}) {
    Values values;
    for (Index i = 0; i < count; i++) values.push_back(cases[i % 11][0]);
    const Array<Sample> rows(values);
    const Array<char> items(count * sizeof(Item));
    const fl_view view = {items.data, count, 1, sizeof(Item), 0, type, 0};
    kernels.scatter(&view, rows.data, 0);
    for (Index i = 0; i < count; i++) {
      Item item;
      std::memcpy(&item, items.data + i * sizeof item, sizeof item);
      expect(item == cases[i % 11][1], "scatter rounds: type, count, index", {type, count, i});
    }
  }
}

template <class Sample>
void check_layouts(const fl_kernels& kernels) {
  check_rounding<Sample, int8_t>(kernels, FL_INT8, -128, 127);
  check_rounding<Sample, uint8_t>(kernels, FL_UINT8, 0, 255);
  check_rounding<Sample, int16_t>(kernels, FL_INT16, -32768, 32767);
  check_rounding<Sample, uint16_t>(kernels, FL_UINT16, 0, 65535);
  check_rounding<Sample, int32_t>(kernels, FL_INT32, -0x1p31, 0x1p31 - 1);
  check_rounding<Sample, uint32_t>(kernels, FL_UINT32, 0, 0x1p32 - 1);
  for (int type = FL_BOOL; type <= FL_FLOAT64; type++)
    for (bool swapped : {false, true})
      for (Layout layout : {interleaved, spaced, planar, backward})
        for (Index frames : {Index(1), 2 * kernels.width, Index(141)})
          for (Index channels :
               {1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15, 16, 19, 27, 131})
            check_layout<Sample>(kernels, fl_type(type), swapped, layout, frames, channels);
}

template <class Sample>
void check_outliers(const fl_kernels& kernels, Index count) {
  const Index tap_count = 7, shift = count % tap_count;
  const double limit = 63;
  Values x = noise(count), taps = noise(tap_count), expected = noise(count);
  for (double outlier : {double(NAN), double(INFINITY), -double(INFINITY), 64.0, -4096.0})
    x[generator() % count] = outlier;
  const Array<Sample> input(x), tap_array(taps), tame(count), y(expected);
  for (Index p = 0; p < count; p++) {
    if (std::abs(x[p]) <= limit) continue;
    for (Index k = 0; k < tap_count; k++)
      if (Index i = p + k - shift; i >= 0 && i < count) expected[i] += taps[k] * x[p];
    x[p] = 0;
  }
  kernels.drop_outliers(input.data, tame.data, count, limit);
  expect(same(tame.values(), x), "drop_outliers: count", {count});
  kernels.add_outliers(input.data, count, tap_array.data, tap_count, y.data, count, shift, limit);
  expect(same(y.values(), expected), "add_outliers: count", {count});
}

template <class Sample>
void check_elementwise(const fl_kernels& kernels, Index count) {
  const Index done = count % 5, length = 256;  // a power of two keeps the fade exact
  const Values a = noise(count), b = noise(count);
  Values sum, negative, faded;
  double magnitude = 0;
  for (Index i = 0; i < count; i++) {
    sum.push_back(a[i] + b[i]), negative.push_back(-a[i]);
    faded.push_back(a[i] + (b[i] - a[i]) * (done + i) / length);
    magnitude += std::abs(a[i]);
  }
  const Array<Sample> x(a), added(b), negated(count), fading(b);
  kernels.add(x.data, added.data, count);
  expect(same(added.values(), sum), "add: count", {count});
  kernels.negate(x.data, negated.data, count);
  expect(same(negated.values(), negative), "negate: count", {count});
  kernels.cross_fade(x.data, fading.data, count, done, length);
  expect(same(fading.values(), faded), "cross_fade: count", {count});
  kernels.blend(x.data, 3, negated.data, 2, count);
  expect(same(negated.values(), a), "blend: count", {count});
  kernels.blend(nullptr, 0, negated.data, -1, count);
  expect(same(negated.values(), negative), "blend with zeros: count", {count});
  expect(kernels.magnitude(x.data, count) == magnitude, "magnitude: count", {count});
}
