// The table of csrc/resampling.h.
#pragma once

#include "check_sums.hpp"
#include "check_transforms.hpp"
#include "resampling.h"

// The taps are t * (k + 1) to the curve's degree, for tap k at the fraction t. They are continuous
// but at whole times, which these steps never come near, so a time that is a little early is fine.
template <class Sample>
void check_interpolate(const fl_resampling_kernels& kernels, Index taps, int degree, double step,
                       Index count) {
  constexpr int segment_bits = 3, segments = 1 << segment_bits;
  const Array<Sample> table(segments * (degree + 1) * taps, FL_ALIGNMENT);
  Sample* entry = table.data;
  for (int segment = 0; segment < segments; segment++) {
    double choices = 1;  // the binomial coefficient
    for (int power = 0; power <= degree; choices *= double(degree - power) / (power + 1), power++)
      for (Index k = 0; k < taps; k++)
        *entry++ = Sample((k + 1) * choices * std::pow(segment + 0.5, degree - power) /
                          std::pow(segments, degree));
  }
  const double start = 0.3125 + 0x1p-13;  // so that every time below is exact
  auto fixed = [](double time) {
    return fl_time{int64_t(time), uint64_t(std::ldexp(time - std::floor(time), 64))};
  };
  const Values inputs = noise(Index(start + (count - 1) * step) + taps);
  const Array<Sample> x(inputs), y(count);
  const fl_curve curve = {table.data, taps, degree, segment_bits};
  kernels.interpolate(&curve, x.data, fixed(start), fixed(step), y.data, count);

  const double allowed = (sizeof(Sample) == 4 ? 1e-4 : 1e-11) * taps * taps;
  bool close = true;
  for (Index j = 0; j < count; j++) {
    const double time = start + j * step, fraction = time - std::floor(time);
    double sum = 0;
    for (Index k = 0; k < taps; k++) sum += (k + 1) * inputs[Index(time) + k];
    close &= std::abs(y.data[j] - sum * std::pow(fraction, degree)) <= allowed;
  }
  expect(close, "interpolate: taps, degree, step in 1024ths, count",
         {taps, degree, Index(step * 1024), count});
}

// Outputs `begin` to `end` of several rows, where each term has an array of rows.
template <class Sample>
void check_bands(const fl_resampling_kernels& kernels, const Resampling& plan, Index tap_count,
                 int term_count, Index rows, Index begin, Index end) {
  const Index periods = (end - 1) / plan.phases.period + 1, origin = plan.depth - 1;
  const Index x_pitch = origin + periods * plan.phases.advance;
  const Index y_pitch = periods * plan.phases.period;
  const Values x[2] = {noise(rows * x_pitch), noise(rows * x_pitch)};
  const Values taps[2] = {noise(tap_count), noise(tap_count)};
  const Array<Sample> x0(x[0]), x1(x[1]), y(rows * y_pitch);
  const Array<Sample> table0(plan.band_table(taps[0])), table1(plan.band_table(taps[1]));
  const fl_term terms[] = {{x0.data, table0.data, 0}, {x1.data, table1.data, 0}};
  const fl_bands job = {&plan.phases, terms, term_count, origin, y.data, rows, x_pitch, y_pitch, 1};
  bool right = kernels.bands(&job, begin, end);
  for (Index row = 0; row < rows; row++) {
    Values expected(y_pitch);
    for (int t = 0; t < term_count; t++)
      plan.add_defining_sum(x[t], row * x_pitch + origin, taps[t], expected);
    for (Index j = 0; j < y_pitch; j++) {
      const Sample made = y.data[row * y_pitch + j];
      if (j <= begin - plan.width || j >= end + plan.width - 1) right &= std::isnan(made);
      else right &= made == expected[j] || ((j < begin || j >= end) && std::isnan(made));
    }
  }
  x0.data[(rows - 1) * x_pitch + origin + (end - 1) * plan.down / plan.up] = NAN;
  expect(right && !kernels.bands(&job, begin, end),
         "bands: up, down, taps, terms, rows, begin, end",
         {plan.up, plan.down, tap_count, term_count, rows, begin, end});
}

// One output phase from so many input phases. With `fused`, one call does all.
template <class Sample>
void check_phases(const fl_kernels& engine, const fl_resampling_kernels& kernels, const fl_fft& fft,
                  int planes, Index phases, bool fused) {
  const Index span = 2 * fft.points / planes, skip = engine.width, size = 2 * fft.points;
  const Array<Sample> work(size, FL_ALIGNMENT), inputs(phases * size, FL_ALIGNMENT);
  const Array<Sample> filters(phases * size, FL_ALIGNMENT);
  const Array<char> spectrum(engine.block_spectrum_bytes(fft.points), FL_ALIGNMENT);
  const PlaneArrays<Sample> out(span - skip);
  const char* ahead = phases % 2 ? spectrum.data : nullptr;
  fl_window window = {&fft, work.data, planes, {}, 1e6, skip, {out.re.data, out.im.data}};
  Planes y, expected = {{Values(span), Values(span)}};
  bool refused = true, accepted = true;
  for (Index phase = 0; phase < phases; phase++) {
    const Planes x = noise_planes(span, planes), taps = sparse_taps(skip + 1, planes);
    const PlaneArrays<Sample> in(x, 0, span), given(taps, 0, skip + 1);
    engine.block_spectrum(&fft, given.pointers, planes, skip + 1, work.data, spectrum.data);
    engine.taps_spectrum(&fft, given.pointers, planes, skip + 1, work.data,
                         {filters.data, phase, phases});
    std::copy_n(in.pointers, 2, window.x);
    auto run = [&] {
      return fused ? kernels.one_phase(&window, spectrum.data, {ahead, ahead})
                   : kernels.phase_forward(&window, {inputs.data, phase, phases}, ahead);
    };
    const Sample kept = std::exchange(in.re.data[span - 1], Sample(2e6));
    refused &= !run() && same(out.re.values(), Values(span - skip, NAN));
    in.re.data[span - 1] = kept;
    accepted &= run();
    const Planes share = defining_sum(x, taps);
    for (int p : {0, 1}) add_convolution(share.plane[p], {1}, 1, expected.plane[p]);
  }
  if (!fused) kernels.phase_inverse(&window, inputs.data, filters.data, phases, ahead);
  out.append_to(y);
  for (Values& plane : expected.plane) plane.erase(plane.begin(), plane.begin() + skip);
  expect(refused && accepted && accurate<Sample>(y, expected, planes),
         "phases: points, planes, phases, fused", {fft.points, planes, phases, fused});
}

template <class Sample>
void check_moves(const fl_resampling_kernels& kernels, Index width, Index phases, Index count) {
  const Values values = noise(count * phases);
  const Array<Sample> frames(values), rows(count * phases), again(count * phases);
  const bool moves = count >= width && (phases == 2 || phases == 3);
  Values expected(count * phases, NAN);
  for (Index i = 0; moves && i < count * phases; i++)
    expected[i % phases * count + i / phases] = values[i];
  expect(kernels.split_phases(frames.data, count, phases, rows.data, count) == moves &&
             kernels.join_phases(again.data, count, phases, rows.data, count) == moves &&
             same(rows.values(), expected) && same(again.values(), moves ? values : expected),
         "split_phases and join_phases: phases, count", {phases, count});
}

template <class Sample>
void check_resampling(const fl_resampling_kernels& kernels, const fl_kernels& engine) {
  const Index width = engine.width;
  for (double step : {0.0625, 0.875, 1.0, 1.8359375, 2 - 0x1p-10, 2.0, 2 + 0x1p-11, 5.25})
    for (Index vectors = 1; vectors <= 4; vectors++)
      for (int degree = 1; degree <= 3; degree++)
        for (Index count : {1, 37, 900})
          check_interpolate<Sample>(kernels, vectors * width, degree, step, count);

  const Index ratios[][2] = {{1, 3}, {2, 1}, {4, 6}, {2, 9}, {21, 20}, {107, 100}};
  for (const auto& [up, down] : ratios) {
    for (Index tap_count : {up, 11 * up + 1}) {
      const Resampling plan(up, down, tap_count, width);
      const Index period = plan.phases.period;
      for (Index periods = 0; periods <= 2 * FL_BAND_PERIODS + 1; periods++) {
        for (int term_count : {1, 2}) {
          const Index begin = generator() % period, rows = 1 + generator() % 3;
          check_bands<Sample>(kernels, plan, tap_count, term_count, 1, 0, (periods + 1) * period);
          check_bands<Sample>(kernels, plan, tap_count, term_count, rows, begin,
                              begin + periods * period + 1 + generator() % period);
        }
      }
    }
  }

  for (Index points = 2 * engine.leaf_points; points <= 32768; points *= 2) {
    const Array<char> table(engine.fft_table_bytes(points), FL_ALIGNMENT);
    fl_fft fft;
    engine.fft_plan(&fft, points, table.data);
    check_phases<Sample>(engine, kernels, fft, 1, 1, true);
    for (Index phases = 1; phases <= 3; phases++)
      for (int planes : {1, 2}) check_phases<Sample>(engine, kernels, fft, planes, phases, false);
  }

  for (Index phases = 1; phases <= 4; phases++)
    for (Index count = 1; count <= 3 * width; count++)
      check_moves<Sample>(kernels, width, phases, count);
}
