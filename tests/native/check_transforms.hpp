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
  taps.plane[0][0] += taps.plane[0][0] == 0;  // a filter of zeros has no relative error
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

enum class Way { fused, interleaved, apart };

template <class Sample>
void check_overlap_add(const fl_kernels& kernels, const fl_fft& fft, int planes, Index overlap,
                       Way way) {
  const Index span = 2 * fft.points / planes, full = span - overlap;
  const Index tap_count = std::min(overlap + 1, span / 2);
  const Planes x = noise_planes(2 * full + kernels.width, planes);
  const Planes taps = sparse_taps(tap_count, planes), zeros = {{Values(overlap), Values(overlap)}};
  const Array<Sample> work(2 * fft.points, FL_ALIGNMENT);
  const Array<char> spectrum(kernels.block_spectrum_bytes(fft.points), FL_ALIGNMENT);
  kernels.block_spectrum(&fft, PlaneArrays<Sample>(taps, 0, tap_count).pointers, planes, tap_count,
                         work.data, spectrum.data);
  // Apart, the block is the second of two inputs, and the filter is on a shelf of its own.
  const Array<Sample> inputs(4 * fft.points, FL_ALIGNMENT), filter(2 * fft.points, FL_ALIGNMENT);
  kernels.taps_spectrum(&fft, PlaneArrays<Sample>(taps, 0, tap_count).pointers, planes, tap_count,
                        work.data, {filter.data, 0, 1});
  const Index source = 1;
  const fl_products products = {inputs.data, filter.data, 2, 1, &source};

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
    const Array<Sample> pairs_in(2 * count), pairs_out(2 * count);
    auto run = [&]() -> bool {
      if (way == Way::fused) return kernels.overlap_add(&block);
      if (way == Way::apart)
        return kernels.block_forward(&block, {inputs.data, source, 2}) &&
               (kernels.block_inverse(&block, &products), true);
      for (Index i = 0; i < 2 * count; i++) pairs_in.data[i] = (i % 2 ? in.im : in.re).data[i / 2];
      block.interleaved = 1, block.x[0] = pairs_in.data, block.y[0] = pairs_out.data;
      const bool done = kernels.overlap_add(&block);
      for (Index i = 0; i < 2 * count; i++)
        (i % 2 ? out.im : out.re).data[i / 2] = pairs_out.data[i];
      return done;
    };
    auto refuses = [&] { return !run() && same(out.re.values(), Values(count, NAN)); };
    block.energy_limit = -1;
    expect(refuses(), "overlap_add over the limit: points, planes", {fft.points, planes});
    block.energy_limit = 1e30;
    Sample& last = static_cast<Sample*>(in.pointers[planes - 1])[count - 1];
    const Sample kept = std::exchange(last, NAN);
    expect(refuses(), "overlap_add of a NaN: points, planes", {fft.points, planes});
    last = kept;
    expect(run(), "overlap_add refused: points", {fft.points});
    tail = {};
    out.append_to(y), tail_out.append_to(tail);
  }
  expect(accurate<Sample>(y, defining_sum(x, taps), planes),
         "overlap_add: points, planes, overlap, way", {fft.points, planes, overlap, Index(way)});
}

// Two inputs and two outputs, with no path from the first input to the second output.
template <class Sample>
void check_partitions(const fl_kernels& kernels, const fl_fft& fft, int planes, Index parts,
                      Index shares) {
  constexpr Index first_path[] = {0, 2, 3}, sources[] = {0, 1, 1}, paths = 3;
  const Index block = fft.points / planes, steps = parts + 2, size = 2 * fft.points;
  const Index slots = parts + 1, later = paths * (parts - 1);
  const Array<Sample> first_parts(paths * size, FL_ALIGNMENT),
      later_parts(later * size, FL_ALIGNMENT);
  const Array<Sample> history(2 * slots * size, FL_ALIGNMENT), work(size, FL_ALIGNMENT);
  const Array<Sample> sums(2 * size, FL_ALIGNMENT), carries(2 * size, FL_ALIGNMENT);
  std::fill_n(history.data, history.count, 0);

  Planes x[2] = {noise_planes(steps * block, planes), noise_planes(steps * block, planes)}, y[2];
  x[1].plane[planes - 1][1] = 0;
  Planes expected[2] = {{{Values(steps * block), Values(steps * block)}}, expected[0]};
  for (Index k = 0; k < paths; k++) {
    const Planes taps = sparse_taps(parts * block - 1, planes);
    for (Index part = 0; part < parts; part++) {
      const Index count = block - (part == parts - 1);
      kernels.taps_spectrum(&fft, PlaneArrays<Sample>(taps, part * block, count).pointers, planes,
                            count, work.data,
                            part ? fl_slot{later_parts.data, k * (parts - 1) + part - 1, later}
                                 : fl_slot{first_parts.data, k, paths});
    }
    const Planes share = defining_sum(x[sources[k]], taps);
    for (int p : {0, 1}) add_convolution(share.plane[p], {1}, 1, expected[k / 2].plane[p]);
  }

  // An outlier in the first block counts as zero, and is met by the two steps that read it.
  x[1].plane[planes - 1][1] = parts == 1 ? NAN : 1e9;
  for (Planes& input : x)
    for (Values& plane : input.plane) plane.insert(plane.begin(), block, 0);
  auto in_shares = [&](auto job) {
    for (Index i = 0; i < shares; i++) job(fl_share{i, i + 1, shares});
  };
  for (Index step = 0; step < steps; step++) {
    fl_window window = {&fft, work.data, planes, {}, 1e6, block, {}};
    for (Index i : {0, 1}) {
      const PlaneArrays<Sample> in(x[i], step * block, 2 * block);
      std::copy_n(in.pointers, 2, window.x);
      const fl_slot slot = {history.data, i * slots + slots - 1 - step % slots, 2 * slots};
      int met = 0;
      in_shares([&](fl_share share) { met |= kernels.window_forward(&window, slot, share); });
      expect(met == (i == 1 && step < 2), "window_forward's outlier: points, step",
             {fft.points, step});
    }
    const fl_partitions job = {fft.points,
                               2,
                               2,
                               parts,
                               first_path,
                               sources,
                               first_parts.data,
                               later_parts.data,
                               history.data,
                               slots,
                               step,
                               sums.data,
                               carries.data,
                               step % 3 != 0};
    in_shares([&](fl_share share) { kernels.sum_partitions(&job, share); });
    for (Index output : {0, 1}) {
      const PlaneArrays<Sample> out(block);
      std::copy_n(out.pointers, 2, window.y);
      window.work = sums.data + output * size;
      in_shares([&](fl_share share) { kernels.window_inverse(&window, nullptr, share); });
      out.append_to(y[output]);
    }
  }
  for (Index output : {0, 1})
    expect(accurate<Sample>(y[output], expected[output], planes),
           "partitions: points, planes, parts, shares", {fft.points, planes, parts, shares});
}

// Single windows, whose products are summed by their inverse transforms.
template <class Sample>
void check_overlap_save(const fl_kernels& kernels, const fl_fft& fft, int planes, Index skip) {
  const Index span = 2 * fft.points / planes, source = 0;
  const Planes taps = sparse_taps(skip + 1, planes);
  const Array<Sample> work(2 * fft.points, FL_ALIGNMENT), input(work.count, FL_ALIGNMENT);
  const Array<Sample> filter(work.count, FL_ALIGNMENT);
  kernels.taps_spectrum(&fft, PlaneArrays<Sample>(taps, 0, skip + 1).pointers, planes, skip + 1,
                        work.data, {filter.data, 0, 1});
  Planes y, expected;
  while (y.plane[0].size() < 16) {  // a relative error needs more than a few outputs
    const Planes x = noise_planes(span, planes), sums = defining_sum(x, taps);
    const PlaneArrays<Sample> in(x, 0, span), out(span - skip);
    const fl_window window = {
        &fft, work.data, planes, {in.re.data, in.im.data}, 1e6, skip, {out.re.data, out.im.data}};
    const fl_products products = {input.data, filter.data, 1, 1, &source};
    kernels.window_forward(&window, {input.data, 0, 1}, {0, 1, 1});
    kernels.window_inverse(&window, &products, {0, 1, 1});
    out.append_to(y);
    for (int p : {0, 1})
      expected.plane[p].insert(expected.plane[p].end(), sums.plane[p].begin() + skip,
                               sums.plane[p].end());
  }
  expect(accurate<Sample>(y, expected, planes), "overlap-save: points, planes, skip",
         {fft.points, planes, skip});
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
          for (Way way : {Way::fused, Way::interleaved, Way::apart})
            if (planes == 2 || way != Way::interleaved)
              check_overlap_add<Sample>(kernels, fft, planes, overlap, way);
      for (Index skip : {Index(0), kernels.width, 2 * points / planes - kernels.width})
        check_overlap_save<Sample>(kernels, fft, planes, skip);
      for (Index parts : {1, 2}) check_partitions<Sample>(kernels, fft, planes, parts, 7);
      for (Index shares : {1, 16}) check_partitions<Sample>(kernels, fft, planes, 3, shares);
    }
  }
}
