// The table of csrc/stencil.h.
#pragma once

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

// The mean of each sample's two neighbours is far from it, but for one on a straight stretch.
template <class Sample>
void check_close_means(const fl_stencil_kernels& kernels) {
  const Index count = 2 * kernels.slack(1), at = 1 + generator() % count;
  const Array<Sample> weights(Values{0.5, 0}), x(count + 2), y(count);
  for (Index i = 0; i < x.count; i++) x.data[i] = i % 2 ? 100 : 200;
  int close = 0;
  fl_stencil stencil = stencil_of(weights.data, 2, false);
  stencil.stride = stencil.sign = 1, stencil.close = &close, stencil.tolerance = 0.01;
  kernels.folded(&stencil, x.data + 1, y.data, count);
  expect(!close, "folded: no mean is close");
  x.data[at] = x.data[at - 1] + Sample(0.5);
  kernels.folded(&stencil, x.data + 1, y.data, count);
  expect(close, "folded: a mean is close, at", {at});
}

template <class Sample>
fl_view rows_view(const Array<Sample>& y, Index rows, Index columns, Index pitch) {
  constexpr Index size = sizeof(Sample);
  return {reinterpret_cast<char*>(y.data),     columns, rows, size, pitch * size,
          size == 4 ? FL_FLOAT32 : FL_FLOAT64, 0};
}

// Against `folded`, with fractions in either order, since the two promise the same bits.
template <class Sample>
void check_folded_rows(const fl_stencil_kernels& kernels, Index width, Index half, int sign,
                       Index rows, Index columns, bool in_order) {
  const Index stride = round_up(columns, width), reach = half * stride, y_pitch = columns + 3;
  const Index count = (rows - 1) * stride + columns, made = std::max(count, kernels.slack(stride));
  const Values inputs = stencil_noise<Sample>(made + 2 * reach, true);
  const Array<Sample> weights(stencil_noise<Sample>(half + 1, true)), whole(inputs), flat(made),
      x(Values(inputs.begin(), inputs.begin() + count + 2 * reach)),
      y((rows - 1) * y_pitch + columns);
  fl_stencil stencil = stencil_of(weights.data, half + 1, in_order);
  stencil.stride = stride, stencil.sign = sign;
  const fl_view view = rows_view(y, rows, columns, y_pitch);
  kernels.folded(&stencil, whole.data + reach, flat.data, count);
  kernels.folded_rows(&stencil, x.data + reach, &view);
  Values expected;
  for (Index i = 0; i < y.count; i++)
    expected.push_back(i % y_pitch < columns ? flat.data[i / y_pitch * stride + i % y_pitch] : NAN);
  expect(same(y.values(), expected), "folded_rows: half, sign, rows, columns, in order",
         {half, sign, rows, columns, in_order});
}

// Against `listed`, with fractions, since the two promise the same bits.
template <class Sample>
void check_listed_rows(const fl_stencil_kernels& kernels, Index depth, Index rows, Index columns,
                       bool streams) {
  const Index stride = columns + 7, reach = (depth - 1) * stride + 5, y_pitch = columns + 3;
  const Index count = (rows - 1) * stride + columns, made = std::max(count, kernels.slack(1));
  std::vector<Index> offsets;
  for (Index column : {5, 0, 2})
    for (Index k = 0; k < depth; k++) offsets.push_back(column + k * stride);
  const Values inputs = stencil_noise<Sample>(made + reach, true);
  const Array<Sample> weights(stencil_noise<Sample>(3 * depth, true)), whole(inputs), flat(made),
      x(Values(inputs.begin(), inputs.begin() + count + reach)), y((rows - 1) * y_pitch + columns);
  fl_stencil stencil = stencil_of(weights.data, 3 * depth, false);
  stencil.offsets = offsets.data(), stencil.stride = stride, stencil.depth = depth;
  stencil.streams_x = stencil.streams_y = streams;
  const fl_view view = rows_view(y, rows, columns, y_pitch);
  kernels.listed(&stencil, whole.data, flat.data, count);
  kernels.listed_rows(&stencil, x.data, &view);
  Values expected;
  for (Index i = 0; i < y.count; i++)
    expected.push_back(i % y_pitch < columns ? flat.data[i / y_pitch * stride + i % y_pitch] : NAN);
  expect(same(y.values(), expected), "listed_rows: depth, rows, columns", {depth, rows, columns});
}

template <class Sample>
void check_phased_rows(const fl_stencil_kernels& kernels, Index width, Index count, Index step,
                       Index columns) {
  constexpr Index rows = 2;
  const Index stride = columns + (count - 1) * step;
  const Array<Sample> weights(noise(count)), x(noise(rows * stride + width)), y(rows * columns);
  std::vector<Index> offsets;
  Values expected(y.count);
  for (Index j = 0; j < count; j++) {
    offsets.push_back(j * step);
    for (Index i = 0; i < y.count; i++)
      expected[i] += weights.data[j] * x.data[i / columns * stride + i % columns + j * step];
  }
  fl_stencil stencil = stencil_of(weights.data, count, false);
  stencil.offsets = offsets.data(), stencil.stride = stride;
  const fl_view view = rows_view(y, rows, columns, columns);
  kernels.phased_rows(&stencil, x.data, &view);
  expect(same(y.values(), expected), "phased_rows: count, step, columns", {count, step, columns});
}

// In two calls, so that the sums are carried.
template <class Sample>
void check_running_means(const fl_stencil_kernels& kernels, Index width, Index size,
                         Index columns) {
  constexpr Index rows = 27, first_rows = 3;
  const Index stride = columns + 1;
  const Array<Sample> x(
      stencil_noise<Sample>((rows + size - 1) * stride + round_up(columns, width), true)),
      sums(round_up(columns, width)), y(rows * columns);
  Values expected(y.count);
  for (Index i = 0; i < columns; i++) {
    Sample sum = 0;
    for (Index row = 1; row <= size; row++) sum += x.data[row * stride + i];
    for (Index row = 0; row < rows; row++) {
      if (row) sum += x.data[(row + size) * stride + i] - x.data[row * stride + i];
      expected[row * columns + i] = sum / Sample(size);
    }
  }
  fl_stencil stencil = stencil_of(nullptr, size, true);
  stencil.stride = stride;
  fl_view view = rows_view(y, first_rows, columns, columns);
  kernels.running_means(&stencil, x.data, sums.data, true, &view);
  view.data += first_rows * view.channel_stride, view.channels = rows - first_rows;
  kernels.running_means(&stencil, x.data + first_rows * stride, sums.data, false, &view);
  expect(same(y.values(), expected), "running_means: size, columns", {size, columns});
}

template <class Sample>
void check_sum_layers(const fl_stencil_kernels& kernels, Index width, Index depth, Index count) {
  const Index samples = 6 * width, pitch = samples + 2 * width;
  const Array<Sample> x(noise((count + depth - 1) * samples)),
      filters(noise((depth - 1) * pitch + samples)), sums((count - 1) * pitch + samples);
  std::vector<const void*> inputs;
  for (Index i = count + depth - 2; i >= 0; i--) inputs.push_back(x.data + i * samples);
  Values expected(sums.count, NAN);
  for (Index i = 0; i < count; i++) {
    for (Index point = 0; point < samples / 2; point++) {
      const Index re = point / width * 2 * width + point % width, im = re + width;
      double &sum_re = expected[i * pitch + re] = 0, &sum_im = expected[i * pitch + im] = 0;
      for (Index k = 0; k < depth; k++) {
        const Sample *a = static_cast<const Sample*>(inputs[i + k]), *b = filters.data + k * pitch;
        sum_re += a[re] * b[re] - a[im] * b[im], sum_im += a[re] * b[im] + a[im] * b[re];
      }
    }
  }
  const fl_layers layers = {inputs.data(), filters.data, sums.data, count, depth, samples, pitch};
  kernels.sum_layers(&layers);
  expect(same(sums.values(), expected), "sum_layers: depth, count", {depth, count});
}

// Means that are a little too large, or too small, of flat runs with a few other samples in them.
template <class Sample>
void check_keep_in_range(const fl_stencil_kernels& kernels, Index width, Index count) {
  const Index offsets[] = {0, 1, 2, 3, 4, 5, 6};
  const Array<Sample> x(round_up(count, width) + 6), y(count);
  for (Index i = 0; i < x.count; i++) x.data[i] = (i / 50 % 2 ? -700 : 300) + (i % 23 == 0) * 2;
  Values expected;
  for (Index i = 0; i < count; i++) {
    y.data[i] = x.data[i + 3] + (i / 30 % 2 ? 1 : -1);
    const auto [least, greatest] = std::minmax_element(x.data + i, x.data + i + 7);
    expected.push_back(std::clamp(y.data[i], *least, *greatest));
  }
  const fl_reach reach = {offsets, 7, 3, 0.01};
  kernels.keep_in_range(&reach, x.data, y.data, count);
  // A mean may also become its centre where an equal one did, in a flat run.
  for (Index i = 0; i < count; i++)
    if (y.data[i] == x.data[i + 3]) expected[i] = y.data[i];
  expect(same(y.values(), expected), "keep_in_range: count", {count});
}

template <class Sample, class Item>
void check_wrap_around(const fl_stencil_kernels& kernels, fl_type type) {
  Values values = noise(71), expected;
  for (double& value : values) expected.push_back(Item(int64_t(value *= 1100.25)));
  const Array<Sample> y(values);
  kernels.wrap_around(y.data, y.count, type);
  expect(same(y.values(), expected), "wrap_around: type", {type});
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
  for (Index depth = 1; depth <= 12; depth++) {
    for (Index rows : {kernels.patch_rows, 2 * kernels.patch_rows + 1})
      for (Index columns : {kernels.patch_columns, Index(75)}) {
        check_listed_rows<Sample>(kernels, depth, rows, columns, false);
        check_listed_rows<Sample>(kernels, depth, rows / 2, 2 * columns, true);
      }
    check_sum_layers<Sample>(kernels, width, depth, (1 + depth % 2) * kernels.patch_rows);
    for (Index columns : {depth, 6 * depth - 5})
      check_running_means<Sample>(kernels, width, depth, columns);
    for (Index step = 1; step <= kernels.longest_line_step; step++)
      check_phased_rows<Sample>(kernels, width, depth + 3, step,
                                2 * kernels.patch_columns + 11 * (depth - 1));
  }
  check_close_means<Sample>(kernels);
  for (Index count : {1, 5, 64, 333}) check_keep_in_range<Sample>(kernels, width, count);
  check_wrap_around<Sample, int8_t>(kernels, FL_INT8);
  check_wrap_around<Sample, uint8_t>(kernels, FL_UINT8);
  check_wrap_around<Sample, int16_t>(kernels, FL_INT16);
  check_wrap_around<Sample, uint16_t>(kernels, FL_UINT16);
  check_wrap_around<Sample, int64_t>(kernels, FL_INT64);
  for (Index vectors = 1; vectors <= 40; vectors++)
    check_guards<Sample>(kernels, width, vectors * width);
}
