// The kernels that sum products one by one. On these signals they must be exact.
#pragma once

#include <numeric>

#include "support.hpp"

template <class Sample>
void check_direct(const fl_kernels& kernels, Index tap_count, Index count, int term_count) {
  const Index history = tap_count - 1;
  const Index readable = history + std::max(count, kernels.width);
  Values x[2] = {noise(readable), noise(readable)};
  Values taps[2] = {noise(tap_count), noise(tap_count)};
  for (double& tap : taps[0]) tap += tap == 0;  // so that every tap passes the NaN on
  if (count % 2) x[0][generator() % x[0].size()] = NAN;

  Values expected(history + count);
  for (int t = 0; t < term_count; t++) add_convolution(x[t], taps[t], 1, expected);
  expected.erase(expected.begin(), expected.begin() + history);

  const Array<Sample> x0(x[0]), x1(x[1]), taps0(taps[0]), taps1(taps[1]), y(count);
  const fl_term terms[] = {{x0.data + history, taps0.data, tap_count},
                           {x1.data + history, taps1.data, tap_count}};
  const char* unreadable = reinterpret_cast<const char*>(y.data + count);
  const fl_ahead ahead = tap_count % 2 ? fl_ahead{unreadable, unreadable} : fl_ahead{};
  kernels.direct(terms, term_count, y.data, count, ahead);
  expect(same(y.values(), expected), "direct: taps, count, terms", {tap_count, count, term_count});
}

template <class Sample>
void check_direct_frames(const fl_kernels& kernels, Index tap_count, Index channels, Index frames) {
  const Index history = (tap_count - 1) * channels, bytes = sizeof(Sample);
  const Values x = noise(history + frames * channels), taps = noise(tap_count);
  Values spaced(history + 1), expected(x.size());
  for (Index k = 0; k < tap_count; k++) spaced[k * channels] = taps[k];
  add_convolution(x, spaced, 1, expected);
  expected.erase(expected.begin(), expected.begin() + history);

  const Array<Sample> input(x), coefficients(taps), y(frames * channels);
  auto view = [&](Sample* data) {
    const fl_type type = bytes == 4 ? FL_FLOAT32 : FL_FLOAT64;
    return fl_view{
        reinterpret_cast<char*>(data), frames, channels, channels * bytes, bytes, type, 0};
  };
  const fl_view from = view(input.data + history), to = view(y.data);
  kernels.direct_frames(&from, &to, coefficients.data, nullptr, tap_count);
  expect(same(y.values(), expected), "direct_frames: taps, channels", {tap_count, channels});
}

// On samples that do round, every tile and both layouts must give each output the same bits.
template <class Sample>
void check_direct_bits(const fl_kernels& kernels, Index tap_count, Index channels) {
  const Index history = tap_count - 1, frames = 65 * kernels.width + 3, bytes = sizeof(Sample);
  Values x = noise(history + frames + kernels.width), taps = noise(tap_count), wide;
  for (double& sample : x) sample /= 7;
  for (double& tap : taps) tap /= 3;
  const Array<Sample> input(x), coefficients(taps), whole(frames), pieces(frames);
  auto filter = [&](Index at, Index count, Sample* y) {
    const fl_term term = {input.data + history + at, coefficients.data, tap_count};
    kernels.direct(&term, 1, y + at, count, {});
  };
  filter(0, frames, whole.data);
  for (Index at = 0, count = 1; at < frames; at += count, count = 2 * count + 1)
    filter(at, std::min(count, frames - at), pieces.data);
  expect(same(pieces.values(), whole.values()), "direct's bits: taps", {tap_count});

  for (double sample : x) wide.insert(wide.end(), channels, sample);
  const Array<Sample> side_by_side(wide), y(frames * channels);
  fl_view to = {reinterpret_cast<char*>(y.data),      frames, channels, channels * bytes, bytes,
                bytes == 4 ? FL_FLOAT32 : FL_FLOAT64, 0},
          from = to;
  from.data = reinterpret_cast<char*>(side_by_side.data + history * channels);
  kernels.direct_frames(&from, &to, coefficients.data, nullptr, tap_count);
  wide.clear();
  for (double sample : whole.values()) wide.insert(wide.end(), channels, sample);
  expect(same(y.values(), wide), "direct_frames' bits: taps, channels", {tap_count, channels});
}

// Complex frames must have the bits that their planes get, each from its own plane first.
template <class Sample>
void check_complex_bits(const fl_kernels& kernels, Index tap_count, Index pairs) {
  const Index history = tap_count - 1, frames = kernels.tile_width + 5, bytes = sizeof(Sample);
  const Index channels = 2 * pairs;
  Values x[2] = {noise(history + frames), noise(history + frames)}, wide, expected;
  Values real = noise(tap_count), imaginary = noise(tap_count), negated;
  for (Values& plane : x)
    for (double& sample : plane) sample /= 7;
  for (double tap : imaginary) negated.push_back(-tap);
  const Array<Sample> re(x[0]), im(x[1]), same_part(real), plus(imaginary), minus(negated);
  const Array<Sample> y_re(frames), y_im(frames), y(frames * channels);
  const fl_term terms[] = {{re.data + history, same_part.data, tap_count},
                           {im.data + history, minus.data, tap_count},
                           {im.data + history, same_part.data, tap_count},
                           {re.data + history, plus.data, tap_count}};
  kernels.direct(terms, 2, y_re.data, frames, {});
  kernels.direct(terms + 2, 2, y_im.data, frames, {});

  for (Index i = 0; i < (history + frames) * channels; i++) wide.push_back(x[i % 2][i / channels]);
  for (Index i = 0; i < frames * channels; i++)
    expected.push_back((i % 2 ? y_im : y_re).data[i / channels]);
  const Array<Sample> side_by_side(wide);
  fl_view to = {reinterpret_cast<char*>(y.data),      frames, channels, channels * bytes, bytes,
                bytes == 4 ? FL_FLOAT32 : FL_FLOAT64, 0},
          from = to;
  from.data = reinterpret_cast<char*>(side_by_side.data + history * channels);
  kernels.direct_frames(&from, &to, same_part.data, plus.data, tap_count);
  expect(same(y.values(), expected), "complex frames' bits: taps, pairs", {tap_count, pairs});
}

template <class Sample>
void check_direct(const fl_kernels& kernels) {
  const Index width = kernels.width, tile = kernels.tile_width;
  for (Index channels = 2; channels <= 2 * width + 1; channels++)
    for (Index taps : {1, 2, 3, 4, 5, 6, 13, 41, 100})
      check_direct_frames<Sample>(kernels, taps, channels, tile + taps % 3 * 7);
  for (Index frames : {1, 3, 4, 9})
    for (Index channels : {width, 2 * width + 1, 4 * width, 7 * width - 1})
      for (Index taps : {1, 9, 41}) check_direct_frames<Sample>(kernels, taps, channels, frames);
  const Index long_row = 4096 / sizeof(Sample);
  for (Index frames : {4, 5, 9})
    for (Index channels : {long_row, long_row + 1, long_row + 3 * width - 1})
      for (Index taps : {1, 9, 41}) check_direct_frames<Sample>(kernels, taps, channels, frames);
  for (Index taps : {2, 4, 7, 8, 11, 16, 25, 43, 150})
    check_direct_bits<Sample>(kernels, taps, long_row + 1);
  for (Index taps = 1; taps <= 3 * width + 1; taps++) {
    for (Index channels : {Index(2), width + 1, 4 * width})
      check_direct_bits<Sample>(kernels, taps, channels);
    for (Index pairs : {1, 3}) check_complex_bits<Sample>(kernels, taps, pairs);
  }
  for (Index taps = 1; taps <= 5 * kernels.chain_taps + 2 * width; taps += taps < 160 ? 1 : 5)
    check_direct_bits<Sample>(kernels, taps, taps % 3 ? 6 * width + 1 : 3);
  for (Index taps = 1; taps <= 10 * width + 1; taps++)
    for (Index count : {Index(1), width - 1, 3 * width + 1, tile, 2 * tile - 1, 70 * width + 3})
      check_direct<Sample>(kernels, taps, count, 1 + (taps % 3 == 0));
  for (Index count = 0; count <= 2 * tile + width; count++)
    for (Index taps : {Index(3), 6 * width + 1}) check_direct<Sample>(kernels, taps, count, 1);
  for (Index taps : {2, 9, 255}) check_direct<Sample>(kernels, taps, 600 * width + 2, 2);
}

// The tables of y[j] = sum over i of taps[j * down - i * up] * x[i], laid out as firlane.h says.
struct Resampling {
  Resampling(Index up, Index down, Index tap_count, Index width)
      : up(up), down(down), width(width), depth((tap_count + up - 1) / up) {
    const Index common = std::gcd(up, down), period = round_up(width + 1, up / common);
    const Index pitch = round_up(depth, width);
    for (Index j = 0; j < period + width; j++) {
      const Index used = (tap_count - j * down % up + up - 1) / up;
      rows.push_back({j * down / up - std::max<Index>(used, 1) + 1, j * pitch, used});
    }
    for (Index next = 0; next < period; next += width) {
      const Index j = std::min(next, period - width), first = j * down / up - depth + 1;
      const Index used = (j + width - 1) * down / up - first + 1;
      bands.push_back({first, band_samples, used});
      band_samples += used * width;
    }
    phases = {period, period * down / up, pitch, rows.data(), bands.data()};
  }

  double tap(const Values& taps, Index j, Index i) const {
    const Index k = j * down - i * up;
    return k >= 0 && k < Index(taps.size()) ? taps[k] : 0;
  }

  Values dot_table(const Values& taps) const {
    Values table(rows.size() * phases.pitch);
    for (size_t j = 0; j < rows.size(); j++)
      for (Index k = 0; k < rows[j].used; k++)
        table[rows[j].taps + k] = tap(taps, j, rows[j].first + k);
    return table;
  }

  Values band_table(const Values& taps) const {
    Values table(band_samples);
    for (size_t b = 0; b < bands.size(); b++) {
      const Index j = std::min<Index>(b * width, phases.period - width);
      for (Index k = 0; k < bands[b].used * width; k++)
        table[bands[b].taps + k] = tap(taps, j + k % width, bands[b].first + k / width);
    }
    return table;
  }

  // Input i is x[origin + i].
  void add_defining_sum(const Values& x, Index origin, const Values& taps, Values& y) const {
    for (Index j = 0; j < Index(y.size()); j++)
      for (Index k = j * down % up; k < Index(taps.size()); k += up)
        y[j] += taps[k] * x[origin + (j * down - k) / up];
  }

  Index up, down, width, depth, band_samples = 0;
  std::vector<fl_phase> rows, bands;
  fl_phases phases;
};

template <class Sample>
void check_polyphase(const fl_kernels& kernels, Index up, Index down, Index tap_count,
                     int term_count, bool with_nan) {
  const Resampling plan(up, down, tap_count, kernels.width);
  const Index periods = 8 + 4 + 2 + 1, count = periods * plan.phases.period;
  const Index origin = plan.depth - 1;
  const Index inputs = origin + periods * plan.phases.advance + plan.phases.pitch;
  Values x[2] = {noise(inputs), noise(inputs)}, taps[2] = {noise(tap_count), noise(tap_count)};
  if (with_nan) x[0][origin + plan.phases.advance] = NAN;
  Values expected(count);
  for (int t = 0; t < term_count; t++) plan.add_defining_sum(x[t], origin, taps[t], expected);

  const Array<Sample> x0(x[0]), x1(x[1]);
  const Array<Sample> dots0(plan.dot_table(taps[0])), dots1(plan.dot_table(taps[1]));
  const fl_term dots[] = {{x0.data, dots0.data, 0}, {x1.data, dots1.data, 0}};
  for (Index row : {Index(0), plan.phases.period - 1}) {
    const Array<Sample> y(count - row);
    kernels.polyphase(&plan.phases, dots, term_count, row, origin, y.data, y.count);
    expect(same(y.values(), Values(expected.begin() + row, expected.end())),
           "polyphase: up, down, taps, terms, row", {up, down, tap_count, term_count, row});
  }
}

template <class Sample>
void check_polyphase(const fl_kernels& kernels) {
  const Index ratios[][2] = {{1, 1}, {1, 3}, {2, 1}, {3, 2}, {4, 6}, {21, 20}};
  for (const auto& [up, down] : ratios)
    for (Index vectors = 0; vectors <= 5; vectors++)
      for (int term_count : {1, 2})
        for (bool with_nan : {false, true})
          check_polyphase<Sample>(kernels, up, down, vectors * kernels.width * up + 1, term_count,
                                  with_nan);
}
