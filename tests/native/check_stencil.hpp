// The table of csrc/stencil.h.
#pragma once

#include "check_samples.hpp"
#include "stencil.h"
#include "support.hpp"

// Whole numbers sum exactly in any order. Sums in order get fractions, so that their rounding
// shows.
template <class Sample>
Values stencil_noise(Index count, bool in_order) {
  Values values = noise(count);
  for (double& value : values) value = Sample(in_order ? value / 7 : value);
  return values;
}

// The volatile keeps the compiler from fusing the product with the sum that follows.
template <class Sample>
Sample rounded_product(double a, double b) {
  const volatile Sample product = Sample(a) * Sample(b);
  return product;
}

// Memory to fetch is a hint, so its regions may lie anywhere.
inline fl_stencil stencil_of(const void* weights, Index count, bool in_order) {
  static const char anywhere[4000] = {};
  fl_stencil stencil = {};
  stencil.weights = weights, stencil.count = count, stencil.in_order = in_order;
  stencil.ahead[0] = {anywhere, 1, 4000, 0}, stencil.ahead[1] = {anywhere, 9, 100, 400};
  return stencil;
}

template <class Sample>
void check_listed(const fl_stencil_kernels& kernels, Index weight_count, Index count,
                  bool in_order) {
  constexpr Index reach = 50;
  const Index made = std::max(count, kernels.slack(1));
  const Values weights = stencil_noise<Sample>(weight_count, in_order),
               inputs = stencil_noise<Sample>(made + reach, in_order);
  std::vector<Index> offsets(weight_count, reach);
  for (Index j = 1; j < weight_count; j++) offsets[j] = j == 1 ? 0 : generator() % reach;
  Values expected;
  for (Index i = 0; i < made; i++) {
    Sample sum = 0;
    for (Index j = 0; j < weight_count; j++)
      sum += rounded_product<Sample>(weights[j], inputs[i + offsets[j]]);
    expected.push_back(sum);
  }
  const Array<Sample> weight_array(weights), x(inputs), y(made);
  fl_stencil stencil = stencil_of(weight_array.data, weight_count, in_order);
  stencil.offsets = offsets.data();
  kernels.listed(&stencil, x.data, y.data, count);
  expect(same(y.values(), expected), "listed: weights, count, in order",
         {weight_count, count, in_order});
}

template <class Sample>
void check_folded(const fl_stencil_kernels& kernels, Index half, Index stride, int sign,
                  Index count, bool in_order) {
  const Index made = std::max(count, kernels.slack(stride)), reach = half * stride;
  const Values weights = stencil_noise<Sample>(half + 1, in_order),
               inputs = stencil_noise<Sample>(made + 2 * reach, in_order);
  Values expected;
  for (Index i = reach; i < reach + made; i++) {
    Sample sum = rounded_product<Sample>(weights[half], inputs[i]);
    for (Index j = 0, d = reach; j < half; j++, d -= stride)
      sum += rounded_product<Sample>(weights[j], inputs[i - d] + sign * inputs[i + d]);
    expected.push_back(sum);
  }
  const Array<Sample> weight_array(weights), x(inputs), y(made);
  fl_stencil stencil = stencil_of(weight_array.data, half + 1, in_order);
  stencil.stride = stride, stencil.sign = sign;
  kernels.folded(&stencil, x.data + reach, y.data, count);
  expect(same(y.values(), expected), "folded: half, stride, sign, count, in order",
         {half, stride, sign, count, in_order});
}

// Against `folded`, with fractions in either order, since the two promise the same bits.
template <class Sample>
void check_folded_rows(const fl_stencil_kernels& kernels, Index width, Index half, int sign,
                       Index rows, Index columns, bool in_order) {
  constexpr Index size = sizeof(Sample);
  const Index stride = round_up(columns, width), reach = half * stride, y_pitch = columns + 3;
  const Index count = (rows - 1) * stride + columns, made = std::max(count, kernels.slack(stride));
  const Values inputs = stencil_noise<Sample>(made + 2 * reach, true);
  const Array<Sample> weights(stencil_noise<Sample>(half + 1, true)), whole(inputs), flat(made),
      x(Values(inputs.begin(), inputs.begin() + count + 2 * reach)),
      y((rows - 1) * y_pitch + columns);
  fl_stencil stencil = stencil_of(weights.data, half + 1, in_order);
  stencil.stride = stride, stencil.sign = sign;
  const fl_view view = {reinterpret_cast<char*>(y.data),     columns, rows, size, y_pitch * size,
                        size == 4 ? FL_FLOAT32 : FL_FLOAT64, 0};
  kernels.folded(&stencil, whole.data + reach, flat.data, count);
  kernels.folded_rows(&stencil, x.data + reach, &view);
  Values expected;
  for (Index i = 0; i < y.count; i++)
    expected.push_back(i % y_pitch < columns ? flat.data[i / y_pitch * stride + i % y_pitch] : NAN);
  expect(same(y.values(), expected), "folded_rows: half, sign, rows, columns, in order",
         {half, sign, rows, columns, in_order});
}

template <class Sample, class Item>
void check_scatter_as(const fl_stencil_kernels& kernels, fl_type type, Layout layout, Index frames,
                      Index channels) {
  constexpr Index size = sizeof(Item);
  const Index pitch = frames + 3;
  Values values = noise((channels - 1) * pitch + frames);
  for (double& value : values) value *= 1000.25;
  const Array<Sample> rows(values);
  const Array<Item> items(frames * channels);
  fl_view view = {
      reinterpret_cast<char*>(items.data), frames, channels, channels * size, size, type, 0};
  if (layout == planar) view.frame_stride = size, view.channel_stride = frames * size;
  if (layout == backward) view.data += (frames - 1) * view.frame_stride, view.frame_stride *= -1;
  kernels.scatter_as(&view, rows.data, pitch);
  bool equal = true;
  for (Index channel = 0; channel < channels; channel++) {
    for (Index frame = 0; frame < frames; frame++) {
      const double value = values[channel * pitch + frame];
      const Item item = type >= FL_FLOAT32 ? Item(value) : Item(int64_t(value));
      equal &= !std::memcmp(view.data + frame * view.frame_stride + channel * view.channel_stride,
                            &item, size);
    }
  }
  expect(equal, "scatter_as: type, layout, frames, channels", {type, layout, frames, channels});
}

template <class Sample>
void check_guards(const fl_stencil_kernels& kernels, Index width, Index count) {
  const Values inputs = noise(count);
  const Array<Sample> x(inputs), y(count);
  double energy = 0;
  for (double value : inputs) energy += value * value;
  expect(kernels.energy(x.data, count) == energy, "energy: count", {count});

  const double gain = 3;
  for (Index i = 0; i < count; i++) y.data[i] = Sample(gain * inputs[i] + (i % 2 ? 500 : -500));
  auto clear = [&] { return kernels.count_clear(x.data, y.data, count, gain, 2, 0.5); };
  expect(clear() >= count, "count_clear with no doubt: count", {count});
  const Index late = generator() % count, early = generator() % (late + 1);
  y.data[late] = -2;
  expect(clear() == late / width * width, "count_clear near zero: count, at", {count, late});
  y.data[early] = Sample(gain * inputs[early] + 0.5);
  expect(clear() == early / width * width, "count_clear near flat: count, at", {count, early});
}

template <class Sample>
void check_stencil(const fl_stencil_kernels& kernels, Index width) {
  for (bool in_order : {false, true}) {
    for (Index weights : {1, 2, 9})
      for (Index count : {Index(1), kernels.slack(1), 2 * kernels.slack(1) + 5})
        check_listed<Sample>(kernels, weights, count, in_order);
    for (int sign : {1, -1}) {
      // Every remainder of the groups of up to four weights, a vector apart.
      for (Index half = 0; half <= 9 * width; half += half < 6 ? 1 : width - 1) {
        for (Index stride : {Index(1), Index(2), Index(3), width, 3 * width})
          for (Index count : {Index(1), kernels.slack(stride) + 5})
            check_folded<Sample>(kernels, half, stride, sign, count, in_order);
      }
      for (Index half : {0, 1, 2, 3, 4, 5, 9})
        for (Index rows : {kernels.least_rows, 2 * kernels.least_rows + 1})
          for (Index columns : {kernels.least_columns, Index(75)})
            check_folded_rows<Sample>(kernels, width, half, sign, rows, columns, in_order);
    }
  }
  for (Layout layout : {interleaved, planar, backward}) {
    for (auto [frames, channels] : {std::pair{1, 1}, {70, 3}, {5, 70}}) {
      check_scatter_as<Sample, float>(kernels, FL_FLOAT32, layout, frames, channels);
      check_scatter_as<Sample, double>(kernels, FL_FLOAT64, layout, frames, channels);
      check_scatter_as<Sample, int8_t>(kernels, FL_INT8, layout, frames, channels);
      check_scatter_as<Sample, uint8_t>(kernels, FL_UINT8, layout, frames, channels);
      check_scatter_as<Sample, int16_t>(kernels, FL_INT16, layout, frames, channels);
      check_scatter_as<Sample, uint16_t>(kernels, FL_UINT16, layout, frames, channels);
      check_scatter_as<Sample, int32_t>(kernels, FL_INT32, layout, frames, channels);
      check_scatter_as<Sample, int64_t>(kernels, FL_INT64, layout, frames, channels);
    }
  }
  for (Index vectors = 1; vectors <= 40; vectors++)
    check_guards<Sample>(kernels, width, vectors * width);
}
