// One step of uniformly partitioned convolution, which can be done a share at a time.
//
//   Y = sum over p of H[p] * X[step - p],   y = the second half of the inverse of Y
//
// X is the transform of the last two blocks, whose wrap-around spoils only the first half.
// Spectra are stored leaf by leaf, [leaf][partition][row], so the sum reads straight through
// memory.
#pragma once

#include "fft.hpp"

namespace {

struct KeepPartitionSpectrum {
  static constexpr bool merges = false;
  Complex* spectra;
  Index part, parts;

  FL_INLINE void idle(Index, int) const {}
  template <class Twisted>
  FL_INLINE void visit(Complex* v, Index leaf, Twisted) const {
    FL_UNROLL for (int j = 0; j < leaf_rows; j++)
      spectra[(leaf * parts + part) * leaf_rows + j] = v[j];
  }
};

void partition_spectrum(const fl_fft* fft, const void* const taps[2], int planes, Index count,
                        void* work, void* spectra, Index part, Index parts) {
  transform_taps(*fft, taps, planes, count, work,
                 KeepPartitionSpectrum{static_cast<Complex*>(spectra), part, parts});
}

struct SumPartitions {
  static constexpr bool merges = true;
  // Rows summed at once: pairs need two sums a row, and the sums must fit the registers.
  static constexpr int band = leaf_rows / residue;
  const fl_step& step;

  FL_INLINE void idle(Index, int) const {}
  template <class Twisted>
  FL_INLINE void visit(Complex* v, Index leaf, Twisted) const {
    const Index parts = step.parts, size = parts * leaf_rows;
    const Complex* spectra = static_cast<const Complex*>(step.spectra) + leaf * size;
    Complex* history = static_cast<Complex*>(step.history) + leaf * size;
    // Slots are filled downward, so that older inputs lie at higher addresses, as later taps do.
    const Index newest = (parts - 1 - step.slot) * leaf_rows;
    FL_UNROLL for (int j = 0; j < leaf_rows; j++)
      history[newest + j].re = v[j].re, history[newest + j].im = v[j].im;
    FL_UNROLL for (int first = 0; first < leaf_rows; first += band) {
      Complex even[band] = {}, odd[band] = {};
      for (Index tap = 0, past = newest; tap < size; tap += leaf_rows) {
        FL_UNROLL for (int j = 0; j < band; j++) {
          const Complex x = history[past + first + j], &h = spectra[tap + first + j];
          even[j] = multiply_add(x, residue == 1 ? h : duplicate<0>(h), even[j]);
          if (residue == 2) odd[j] = multiply_add(x, duplicate<1>(h), odd[j]);
        }
        past = past + leaf_rows == size ? 0 : past + leaf_rows;
      }
      FL_UNROLL for (int j = 0; j < band; j++)
        v[first + j] = residue == 1
                           ? even[j]
                           : join_pairs(even[j], odd[j], leaf_roots(*step.fft, leaf)[first + j]);
    }
  }
};

// Rows `begin` to `end` of the input. Returns whether it dropped an outlier.
bool read_rows(const fl_step& step, Index begin, Index end) {
  const Sample* re = samples(step.x[0]);
  const Sample* im = step.planes == 1 ? re + step.fft->points : samples(step.x[1]);
  const Vector limit = spread(Sample(step.limit));
  Complex* rows = static_cast<Complex*>(step.work);
  Mask clean = ~Mask{};
  for (Index i = begin; i < end; i++) {
    const Vector a = load(re + i * width), b = load(im + i * width);
    const Mask a_fits = within(a, limit), b_fits = within(b, limit);
    rows[i].re = keep(a, a_fits), rows[i].im = keep(b, b_fits);
    clean &= a_fits & b_fits;
  }
  return !all_lanes(clean);
}

void write_rows(const fl_step& step, Index begin, Index end) {
  const Complex* rows = static_cast<const Complex*>(step.work);
  Sample *first = samples(step.y[0]), *second = samples(step.y[1]);
  if (step.planes == 1) {
    for (Index i = begin; i < end; i++) store(first + i * width, rows[i].im);
    return;
  }
  const Index half = step.fft->points / width / 2;
  for (Index i = greater(begin, half); i < end; i++) {
    store(first + (i - half) * width, rows[i].re);
    store(second + (i - half) * width, rows[i].im);
  }
}

// A shared step is cut into stages: read, the `top` outer splits, the subtrees below them, the
// outer merges, write. Each stage is cut into as many slices as there are subtrees.
class SlicedStep {
 public:
  explicit SlicedStep(const fl_step& step) : step(step), fft(*step.fft), unit(fft.points / width) {
    constexpr Index largest_unit = 512 / width;
    for (; top < fft.passes && unit > largest_unit; top++)
      unit /= fft.radix[top], slices *= fft.radix[top];
  }

  bool run(Index begin, Index end, Index total) const {
    // A subtree's slice weighs more than a pass's by the leaves and the sum over partitions.
    const Index subtree_weight = 5 + 2 * step.parts, stages = 2 * top + 3;
    const int64_t whole = int64_t(slices) * (stages - 1 + subtree_weight);
    int64_t from = whole * begin / total, to = whole * end / total;
    bool dropped = false;
    for (int stage = 0; stage < stages && to > 0; stage++) {
      const Index weight = stage == top + 1 ? subtree_weight : 1;
      if (from < slices * weight) {
        const Index last = lesser((to + weight - 1) / weight, slices);
        for (Index i = (greater(from, 0) + weight - 1) / weight; i < last; i++)
          dropped |= slice(stage, i);
      }
      from -= slices * weight, to -= slices * weight;
    }
    return dropped;
  }

 private:
  bool slice(int stage, Index i) const {
    if (stage == 0) return read_rows(step, i * unit, (i + 1) * unit);
    if (stage <= top) pass_slice<false>(stage - 1, i);
    else if (stage == top + 1) walk(fft, top, i, 1, rows() + i * unit, unit, SumPartitions{step});
    else if (stage <= 2 * top + 1) pass_slice<true>(2 * top + 1 - stage, i);
    else write_rows(step, i * unit, (i + 1) * unit);
    return false;
  }

  template <bool Merge>
  void pass_slice(int level, Index i) const {
    Index per_node = 1;
    for (int below = level; below < top; below++) per_node *= fft.radix[below];
    const Index node = i / per_node, butterflies = unit / fft.radix[level];
    const Index first = i % per_node * butterflies;
    pass<Merge>(fft, level, node, rows() + node * per_node * unit, per_node * butterflies, first,
                first + butterflies);
  }

  Complex* rows() const { return static_cast<Complex*>(step.work); }

  const fl_step& step;
  const fl_fft& fft;
  Index unit, slices = 1;
  int top = 0;
};

int partition_step(const fl_step* step, Index begin, Index end, Index total) {
  if (end - begin < total) return SlicedStep(*step).run(begin, end, total);
  const Index size = step->fft->points / width;
  const bool dropped = read_rows(*step, 0, size);
  walk(*step->fft, 0, 0, 1, static_cast<Complex*>(step->work), size, SumPartitions{*step});
  write_rows(*step, 0, size);
  return dropped;
}

}  // namespace
