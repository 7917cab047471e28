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

// A block of so many phases, which ends `unused` frames short of its span.
template <class Sample>
void check_phases(const fl_kernels& engine, const fl_resampling_kernels& kernels, const fl_fft& fft,
                  int planes, Index inputs, Index outputs, Index unused) {
  const Index size = 2 * fft.points, skip = engine.width, end = size / planes - unused;
  const Index made = end - skip, pitch = size + 2 * engine.width;
  auto place = [&](Index phases, Index phase, Index frame) {
    return phases > FL_PACKED_PHASES ? phase * end + frame : frame * phases + phase;
  };
  const Array<Sample> work((inputs + outputs - 2) * pitch + size, FL_ALIGNMENT);
  const bool alone = inputs * outputs * planes == 1;
  const Array<Sample> filters(
      alone ? engine.block_spectrum_bytes(fft.points) / sizeof(Sample) : inputs * outputs * size,
      FL_ALIGNMENT);
  const PlaneArrays<Sample> x(inputs * end), y(place(outputs, outputs - 1, made - 1) + 1);
  std::vector<Planes> expected(outputs, {{Values(end), Values(end)}});
  for (Index input = 0; input < inputs; input++) {
    const Planes phase = noise_planes(end, planes);
    for (Index i = 0; i < end; i++) {
      x.re.data[place(inputs, input, i)] = Sample(phase.plane[0][i]);
      x.im.data[place(inputs, input, i)] = Sample(phase.plane[1][i]);
    }
    for (Index output = 0; output < outputs; output++) {
      const Planes taps = sparse_taps(skip + 1, planes), share = defining_sum(phase, taps);
      const PlaneArrays<Sample> given(taps, 0, skip + 1);
      const fl_slot slot = {filters.data + output * inputs * size, input, inputs};
      if (alone) engine.block_spectrum(&fft, given.pointers, 1, skip + 1, work.data, filters.data);
      else engine.taps_spectrum(&fft, given.pointers, planes, skip + 1, work.data, slot);
      for (int p : {0, 1}) add_convolution(share.plane[p], {1}, 1, expected[output].plane[p]);
    }
  }
  const char* ahead = unused ? nullptr : reinterpret_cast<const char*>(work.data);
  const fl_phase_block block = {&fft,
                                planes,
                                inputs,
                                outputs,
                                filters.data,
                                work.data,
                                pitch,
                                skip,
                                end,
                                {x.re.data, x.im.data},
                                {y.re.data, y.im.data},
                                end,
                                1e30,
                                {ahead, ahead}};
  Sample& last = static_cast<Sample*>(x.pointers[planes - 1])[inputs * end - 1];
  const Sample kept = std::exchange(last, NAN);
  bool right = !kernels.phase_block(&block) && same(y.re.values(), Values(y.re.count, NAN));
  last = kept;
  right &= kernels.phase_block(&block);
  for (Index output = 0; output < outputs; output++) {
    Planes actual;
    for (int p = 0; p < planes; p++) {
      Values& plane = expected[output].plane[p];
      plane.erase(plane.begin(), plane.begin() + skip);
      for (Index i = 0; i < made; i++)
        actual.plane[p].push_back(static_cast<Sample*>(y.pointers[p])[place(outputs, output, i)]);
    }
    right &= accurate<Sample>(actual, expected[output], planes);
  }
  expect(right, "phase_block: points, planes, inputs, outputs, unused",
         {fft.points, planes, inputs, outputs, unused});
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
    const Index shapes[][2] = {{1, 1}, {2, 1}, {1, 2}, {3, 2}, {2, 3}, {4, 5}};
    for (const auto& [inputs, outputs] : shapes) {
      if (points > 1024 && inputs * outputs > 2) continue;
      for (int planes : {1, 2})
        for (Index unused : {Index(0), points < 16 * width ? width : points / planes + width})
          check_phases<Sample>(engine, kernels, fft, planes, inputs, outputs, unused);
    }
  }
}
