// The loops for a few taps, and the kernels that add in any order. On these signals all are exact.
#pragma once

#include "support.hpp"

// y = x * taps after `history` samples, with taps `stride` apart. A zero tap carries NaN too.
inline Values defining_sum(const Values& x, const Values& taps, Index history, Index stride = 1) {
  Values y(x.size() - history);
  for (size_t i = 0; i < y.size(); i++)
    for (size_t k = 0; k < taps.size(); k++) y[i] += taps[k] * x[history + i - k * stride];
  return y;
}

// Samples that `fast_direct` must not take differences of.
enum class Hazard { none, nan, infinity, huge_samples, huge_taps, tiny_samples, tiny_taps };

template <class Sample>
void add_hazard(Hazard hazard, Values& x, Values& taps) {
  const double top = std::ldexp(1.0, std::numeric_limits<Sample>::max_exponent - 1);
  const double least = std::numeric_limits<Sample>::min();
  // Each output is then one product, which is in range. Differences and sums of two are not.
  auto one_tap = [&](double size) {
    std::fill(taps.begin(), taps.end(), 0);
    taps[taps.size() / 2] = size;
  };
  auto one_sample = [&](double size) {
    std::fill(x.begin(), x.end(), 0);
    x[x.size() / 2] = size;
  };
  if (hazard == Hazard::nan) x[generator() % x.size()] = NAN;
  if (hazard == Hazard::infinity) x[generator() % x.size()] = x.front() = x.back() = INFINITY;
  if (hazard == Hazard::huge_samples) {
    one_tap(1);
    for (double& sample : x) sample = std::copysign(top, sample);
  }
  if (hazard == Hazard::tiny_samples) {
    one_tap(1);
    for (double& sample : x) sample = least * (1.5 + sample / 128);
  }
  if (hazard == Hazard::huge_taps) {
    one_sample(1);
    std::fill(taps.begin(), taps.end(), top);
  }
  if (hazard == Hazard::tiny_taps) {
    one_sample(1);
    for (double& tap : taps) tap = std::copysign(least, tap) * (1.5 + tap / 128);
  }
}

// `shift` moves y off its alignment.
template <class Sample>
void check_one_signal(const fl_kernels& kernels, bool fast, Index tap_count, Index count,
                      Index shift, Hazard hazard) {
  Values x = noise(tap_count - 1 + count), taps = noise(tap_count);
  add_hazard<Sample>(hazard, x, taps);
  Values expected = defining_sum(x, taps, tap_count - 1);
  expected.insert(expected.begin(), shift, NAN);
  const Array<Sample> input(x), coefficients(taps), y(shift + count);
  const fl_term term = {input.data + tap_count - 1, coefficients.data, tap_count};
  const uint64_t mode = fl_enter_float_mode(1);
  (fast ? kernels.fast_direct : kernels.direct)(&term, 1, y.data + shift, count, {});
  fl_leave_float_mode(mode);
  expect(same(y.values(), expected), "one signal: fast, taps, count, shift, hazard",
         {fast, tap_count, count, shift, Index(hazard)});
}

template <class Sample>
void check_packed_frames(const fl_kernels& kernels, bool fast, bool complex, Index tap_count,
                         Index channels, Index shift) {
  const Index frames = kernels.tile_width + generator() % 40, bytes = sizeof(Sample);
  const Index history = (tap_count - 1) * channels;
  Values x = noise(history + frames * channels);
  const Values real = noise(tap_count), imaginary = noise(tap_count);
  x[generator() % x.size()] = tap_count % 2 ? NAN : INFINITY;
  Values expected = defining_sum(x, real, history, channels);
  if (complex) {
    const Values turned = defining_sum(x, imaginary, history, channels);
    for (size_t i = 0; i < expected.size(); i++)
      expected[i] += i % 2 ? turned[i - 1] : -turned[i + 1];
  }
  expected.insert(expected.begin(), shift, NAN);

  const Array<Sample> input(x), re(real), im(imaginary), y(shift + frames * channels);
  auto view = [&](Sample* data) {
    const fl_type type = bytes == 4 ? FL_FLOAT32 : FL_FLOAT64;
    return fl_view{
        reinterpret_cast<char*>(data), frames, channels, channels * bytes, bytes, type, 0};
  };
  const fl_view from = view(input.data + history), to = view(y.data + shift);
  (fast ? kernels.fast_frames : kernels.direct_frames)(&from, &to, re.data,
                                                       complex ? im.data : nullptr, tap_count);
  expect(same(y.values(), expected), "packed frames: fast, complex, taps, channels, shift",
         {fast, complex, tap_count, channels, shift});
}

// Where the table promises a fast FIR, it must be one: on samples that round, its bits differ.
template <class Sample>
void check_fast_range(const fl_kernels& kernels, Index tap_count) {
  const Index count = std::max(kernels.fewest_fast_outputs, kernels.tile_width);
  Values x = noise(tap_count - 1 + count);
  for (double& sample : x) sample /= 7;
  const Array<Sample> input(x), taps(noise(tap_count)), plain(count), fast(count);
  const fl_term term = {input.data + tap_count - 1, taps.data, tap_count};
  kernels.direct(&term, 1, plain.data, count, {});
  kernels.fast_direct(&term, 1, fast.data, count, {});
  const bool promised =
      tap_count >= kernels.fewest_fast_taps && tap_count <= kernels.most_fast_taps;
  expect(same(plain.values(), fast.values()) != promised, "the fast FIR's taps", {tap_count});
}

template <class Sample>
void check_fast_sums(const fl_kernels& kernels) {
  const Index width = kernels.width, least = std::max(kernels.fewest_fast_outputs, 48 * width);
  for (Index taps = 1; taps <= 9; taps++) {
    for (Index shift = 0; shift < 16; shift++) {
      check_one_signal<Sample>(kernels, false, taps, least + taps * shift, shift, Hazard::nan);
      check_packed_frames<Sample>(kernels, false, shift % 3, taps, 2 + shift / 4 * 2, shift);
    }
  }
  for (Index taps = 1; taps <= 66; taps++) {
    if (kernels.most_fast_taps) check_fast_range<Sample>(kernels, taps);
    for (int hazard = 0; hazard <= int(Hazard::tiny_taps); hazard++)
      check_one_signal<Sample>(kernels, true, taps, least + 13 * taps, taps % 16, Hazard(hazard));
  }
  for (Index taps = width; taps <= 3 * kernels.chain_taps + 1; taps += taps < 7 * width ? 1 : 5)
    for (Index vectors = 1; vectors <= 5; vectors++)
      check_one_signal<Sample>(kernels, true, taps, vectors * width, 0, Hazard(taps % 2));
  for (Index count = least - 1; kernels.most_fast_taps && count <= least + 50 * width; count++)
    check_one_signal<Sample>(kernels, true, kernels.fewest_fast_taps, count, 0, Hazard::none);
  for (Index taps = 1; taps <= kernels.chain_taps + 2; taps += taps < 3 * width ? 1 : 7)
    for (Index channels : {2, 6})
      for (bool complex : {false, true})
        check_packed_frames<Sample>(kernels, true, complex, taps, channels, generator() % 16);
  check_packed_frames<Sample>(kernels, true, true, kernels.chain_taps + 1, 2, 0);
}
