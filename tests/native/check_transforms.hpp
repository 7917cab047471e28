// The FFT kernels, at every size from the smallest to several passes, real and complex.
#pragma once

#include "support.hpp"

// Real parts, then imaginary parts, which are all zero in a real signal.
struct Planes {
  Values plane[2];
};

inline Planes noise_planes(Index count, int planes) {
  return {{noise(count), planes == 2 ? noise(count) : Values(count)}};
}

// Long filters are mostly zeros, which keeps the defining sum quick.
inline Planes sparse_taps(Index count, int planes) {
  Planes taps = noise_planes(count, planes);
  for (Values& plane : taps.plane)
    for (Index k = 1; k < count - 1; k++)
      if (generator() % count >= 16) plane[k] = 0;
  return taps;
}

// The first outputs of x * taps, as many as x has samples.
inline Planes defining_sum(const Planes& x, const Planes& taps) {
  Planes y = {{Values(x.plane[0].size()), Values(x.plane[0].size())}};
  for (int a : {0, 1})
    for (int b : {0, 1}) add_convolution(x.plane[a], taps.plane[b], a & b ? -1 : 1, y.plane[a ^ b]);
  return y;
}

// The documented bound: a relative L2 error of 8 epsilons.
template <class Sample>
bool accurate(const Planes& actual, const Planes& expected, int planes) {
  double error = 0, energy = 0;
  for (int p = 0; p < planes; p++) {
    for (size_t i = 0; i < expected.plane[p].size(); i++) {
      const double right = expected.plane[p][i], miss = actual.plane[p].at(i) - right;
      error += miss * miss, energy += right * right;
    }
  }
  return std::sqrt(error / energy) <= 8 * std::numeric_limits<Sample>::epsilon();
}

template <class Sample>
struct PlaneArrays {
  explicit PlaneArrays(Index count) : re(count), im(count) {}
  PlaneArrays(const Planes& from, Index at, Index count) : PlaneArrays(count) {
    std::copy_n(from.plane[0].begin() + at, count, re.data);
    std::copy_n(from.plane[1].begin() + at, count, im.data);
  }
  void append_to(Planes& to) const {
    to.plane[0].insert(to.plane[0].end(), re.data, re.data + re.count);
    to.plane[1].insert(to.plane[1].end(), im.data, im.data + im.count);
  }

  Array<Sample> re, im;
  void* const pointers[2] = {re.data, im.data};
};

template <class Sample>
void check_overlap_add(const fl_kernels& kernels, const fl_fft& fft, int planes, Index overlap) {
  const Index span = 2 * fft.points / planes, full = span - overlap;
  const Index tap_count = std::min(overlap + 1, span / 2);
  const Planes x = noise_planes(2 * full + kernels.width, planes);
  const Planes taps = sparse_taps(tap_count, planes), zeros = {{Values(overlap), Values(overlap)}};
  const Array<Sample> work(2 * fft.points, FL_ALIGNMENT);
  const Array<char> spectrum(kernels.block_spectrum_bytes(fft.points), FL_ALIGNMENT);
  kernels.block_spectrum(&fft, PlaneArrays<Sample>(taps, 0, tap_count).pointers, planes, tap_count,
                         work.data, spectrum.data);

  Planes y, tail = zeros;
  for (Index count : {full, kernels.width, full}) {
    const PlaneArrays<Sample> in(x, y.plane[0].size(), count), tail_in(tail, 0, overlap);
    const PlaneArrays<Sample> out(count), tail_out(overlap);
    fl_block block = {};
    block.fft = &fft, block.spectrum = spectrum.data, block.work = work.data;
    block.planes = planes, block.count = count, block.overlap = overlap;
    for (int p = 0; p < planes; p++) {
      block.x[p] = in.pointers[p], block.tail_in[p] = tail_in.pointers[p];
      block.y[p] = out.pointers[p], block.tail_out[p] = tail_out.pointers[p];
    }
    if (count == full) block.ahead = {spectrum.data, spectrum.data};
    auto refuses = [&] {
      return !kernels.overlap_add(&block) && same(out.re.values(), Values(count, NAN));
    };
    block.energy_limit = -1;
    expect(refuses(), "overlap_add over the limit: points, planes", {fft.points, planes});
    block.energy_limit = 1e30;
    Sample& last = static_cast<Sample*>(in.pointers[planes - 1])[count - 1];
    const Sample kept = std::exchange(last, NAN);
    expect(refuses(), "overlap_add of a NaN: points, planes", {fft.points, planes});
    last = kept;
    expect(kernels.overlap_add(&block), "overlap_add refused: points", {fft.points});
    tail = {};
    out.append_to(y), tail_out.append_to(tail);
  }
  expect(accurate<Sample>(y, defining_sum(x, taps), planes), "overlap_add: points, planes, overlap",
         {fft.points, planes, overlap});
}

template <class Sample>
void check_partitions(const fl_kernels& kernels, const fl_fft& fft, int planes, Index parts,
                      Index shares) {
  const Index block = fft.points / planes, steps = parts + 2, size = 2 * fft.points;
  const Planes taps = sparse_taps(parts * block - 1, planes);
  const Array<Sample> spectra(parts * size, FL_ALIGNMENT), work(size, FL_ALIGNMENT);
  const Array<Sample> history((parts + 1) * size, FL_ALIGNMENT);
  std::fill_n(history.data, history.count, 0);
  for (Index part = 0; part < parts; part++) {
    const Index count = block - (part == parts - 1);
    kernels.partition_spectrum(&fft, PlaneArrays<Sample>(taps, part * block, count).pointers,
                               planes, count, work.data, spectra.data, part, parts);
  }

  // An outlier in the first block counts as zero, and is met by the two steps that read it.
  Planes x = noise_planes(steps * block, planes), y;
  x.plane[planes - 1][1] = 0;
  const Planes expected = defining_sum(x, taps);
  x.plane[planes - 1][1] = parts == 1 ? NAN : 1e9;
  for (Values& plane : x.plane) plane.insert(plane.begin(), block, 0);
  for (Index done = 0; done < steps; done++) {
    const PlaneArrays<Sample> in(x, done * block, 2 * block), out(block);
    fl_step step = {};
    step.fft = &fft, step.spectra = spectra.data, step.history = history.data;
    step.work = work.data, step.planes = planes, step.parts = parts, step.number = done;
    step.limit = 1e6;
    for (int p = 0; p < planes; p++) step.x[p] = in.pointers[p], step.y[p] = out.pointers[p];
    int met = 0;
    for (Index i = 0; i < shares; i++) met |= kernels.partition_step(&step, i, i + 1, shares);
    expect(met == (done < 2), "partition_step's outlier: points, step", {fft.points, done});
    out.append_to(y);
  }
  expect(accurate<Sample>(y, expected, planes), "partition_step: points, planes, parts, shares",
         {fft.points, planes, parts, shares});
}

template <class Sample>
void check_transforms(const fl_kernels& kernels) {
  for (Index points = kernels.leaf_points; points <= 16384; points *= 2) {
    const Array<char> table(kernels.fft_table_bytes(points), FL_ALIGNMENT);
    fl_fft fft;
    kernels.fft_plan(&fft, points, table.data);
    for (int planes : {1, 2}) {
      if (points > kernels.leaf_points)
        for (Index overlap : {kernels.width, points / planes})
          check_overlap_add<Sample>(kernels, fft, planes, overlap);
      for (Index parts : {1, 2}) check_partitions<Sample>(kernels, fft, planes, parts, 7);
      for (Index shares : {1, 16}) check_partitions<Sample>(kernels, fft, planes, 3, shares);
    }
  }
}
