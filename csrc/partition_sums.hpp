// The sum over inputs and partitions, for every output of a filter matrix:
//
//   Y[n] = sum over paths k, and over p, of H[k][p] * X[k's input][n - p]
//
// This is the frequency-domain delay line of Garcia, "Optimal filter partition for efficient
// convolution with short input/output delay" (2002).
//
// It waits on memory, and all of Y[n + 1] but its first term is made of the same spectra. So a band
// takes turns: in a long turn it reads them all, makes both sums, and leaves the second as the
// carry. In the short turn after it, it adds the one term left. The two halves of a leaf are out of
// step, so all steps cost the same. A step may be repeated, as its newest input grows.
//
// Bands are the outer loop, so an input's band stays in cache while every output uses it.
#pragma once

#include "spectra.hpp"

namespace {

struct Band {
  Complex row[band_rows] = {};

  FL_INLINE void load(const Complex* from) {
    FL_UNROLL for (int j = 0; j < band_rows; j++)
      copy(row[j], from[j]);
  }
  FL_INLINE void store(Complex* to) const {
    FL_UNROLL for (int j = 0; j < band_rows; j++)
      copy(to[j], row[j]);
  }
};

// How far ahead both shelves are fetched. The hardware alone loses its way where each ring wraps.
constexpr int lead_bytes = 3072;

// A full turn stands in for a short one that has no carry.
enum class Turn { short_turn, long_turn, full_turn };

// One output's sums for one band, as the paths into it go by.
template <Turn Kind>
struct BandSums {
  Band now, next, newer;  // newer: the input that the last partition met

  template <bool First>
  FL_INLINE void add(const Complex* x, const Complex* h) {
    FL_UNROLL for (int j = 0; j < band_rows; j++) {
      const Complex filter = held(h[j]);
      if (Kind == Turn::long_turn && !First)
        next.row[j] = multiply_add(newer.row[j], filter, next.row[j]);
      newer.row[j] = held(x[j]);
      now.row[j] = multiply_add(newer.row[j], filter, now.row[j]);
    }
  }

  // Later partitions, against inputs that lie one after another. Returns the next filter.
  FL_INLINE const Complex* add_run(const Complex* x, const Complex* h, Index rows) {
    for (const Complex* const end = h + rows; h < end; h += band_rows, x += band_rows) {
      FL_UNROLL for (int i = 0; i < int(band_rows * sizeof(Complex)); i += line_bytes)
        prefetch<1>(h, lead_bytes + i), prefetch<1>(x, lead_bytes + i);
      add<false>(x, h);
    }
    return h;
  }
};

class PartitionSums {
 public:
  // Slots are filled downward, so that older inputs lie at higher addresses, as later taps do.
  explicit PartitionSums(const fl_partitions& job)
      : job(job),
        paths(job.first_path[job.outputs]),
        first_parts(job.first_parts, paths, job.points),
        later_parts(job.later_parts, paths * (job.parts - 1), job.points),
        history(job.history, job.inputs * job.slots, job.points),
        newest((job.slots - 1 - job.step % job.slots) * band_rows) {}

  template <Turn Kind>
  FL_NOINLINE void take_turns(int half, Index begin, Index end) const {
    const Index rows = job.points / width, ring_rows = job.slots * band_rows;
    const Index later_rows = (job.parts - 1) * band_rows, outputs = job.outputs;
    const Index newest = this->newest;
    const Index before_wrap = lesser(later_rows, ring_rows - newest - band_rows);
    const Index after_wrap = later_rows - before_wrap;
    const Index *first_path = job.first_path, *sources = job.sources;
    for (Index leaf = begin; leaf < end; leaf++) {
      const Complex *first = first_parts.band(leaf, half), *h = later_parts.band(leaf, half);
      const Complex* rings = history.band(leaf, half);
      Complex* sum = static_cast<Complex*>(job.sums) + leaf * leaf_rows + half * band_rows;
      Complex* carry = static_cast<Complex*>(job.carries) + (half * rows / 2) * outputs +
                       leaf * outputs * band_rows;
      const Index* source = sources;
      for (Index output = 0; output < outputs; output++, sum += rows, carry += band_rows) {
        BandSums<Kind> sums;
        if (Kind == Turn::short_turn) sums.now.load(carry);
        for (const Index* const last = sources + first_path[output + 1]; source < last;
             source++, first += band_rows) {
          const Complex* const ring = rings + *source * ring_rows;
          sums.template add<true>(ring + newest, first);
          if (Kind == Turn::short_turn) continue;
          h = sums.add_run(ring + newest + band_rows, h, before_wrap);
          h = sums.add_run(ring, h, after_wrap);
        }
        sums.now.store(sum);
        if (Kind == Turn::long_turn) sums.next.store(carry);
      }
    }
  }

 private:
  const fl_partitions& job;
  const Index paths;
  const Shelf first_parts, later_parts, history;
  const Index newest;
};

void sum_partitions(const fl_partitions* job, fl_share share) {
  const Index leaves = job->points / leaf_points;
  Index begin = 0, end = leaves;
  if (share.end - share.begin < share.total)
    begin = int64_t(leaves) * share.begin / share.total,
    end = int64_t(leaves) * share.end / share.total;
  const PartitionSums sums(*job);
  const int long_half = job->step & 1;
  sums.take_turns<Turn::long_turn>(long_half, begin, end);
  if (job->carried) sums.take_turns<Turn::short_turn>(1 - long_half, begin, end);
  else sums.take_turns<Turn::full_turn>(1 - long_half, begin, end);
}

}  // namespace
