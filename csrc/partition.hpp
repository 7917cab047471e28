// One step of uniformly partitioned convolution, which can be done a share at a time.
//
//   Y = sum over p of H[p] * X[step - p],   y = the second half of the inverse of Y
//
// X is the transform of the last two blocks, whose wrap-around spoils only the first half.
#pragma once

#include "partition_sums.hpp"

namespace {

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

// A shared step is the usual depth-first walk, cut into slices of `unit` rows: parts of a pass in
// the `top` outer levels, and whole subtrees below them. The outermost passes also read and write.
// Each slice has a weight, and belongs to the share in which its weight begins.
class SlicedStep {
 public:
  SlicedStep(const fl_step& step, Index begin, Index end, Index total)
      : step(step), fft(*step.fft), unit(fft.points / width) {
    for (; top < fft.passes && unit > largest_unit; top++)
      unit >>= __builtin_ctz(fft.radix[top]), slices *= fft.radix[top];
    const int64_t whole = weight(0, slices);
    from = whole * begin / total, to = whole * end / total;
  }

  static constexpr Index largest_unit = 512 / width;

  bool run() {
    visit(0, 0, static_cast<Complex*>(step.work), slices, 0);
    return dropped;
  }

 private:
  // Of a node of `count` slices. A pass weighs 1 a slice, and so do reading and writing.
  int64_t weight(int level, Index count) const {
    return int64_t(count) * (5 + step.parts + 2 * (top - level + (level == 0)));
  }

  void visit(int level, Index node, Complex* rows, Index count, int64_t start) {
    if (level == top) {
      if (start >= from) walk(fft, top, node, 1, rows, unit, SumPartitions(step));
      return;
    }
    const int radix = fft.radix[level];
    const Index child_count = count >> __builtin_ctz(radix);
    const int64_t child_weight = weight(level + 1, child_count);
    share_of_pass<false>(level, node, rows, count, start);
    start += count << (level == 0);
    for (int child = 0; child < radix; child++, start += child_weight)
      if (start < to && start + child_weight > from)
        visit(level + 1, node * radix + child, rows + child * child_count * unit, child_count,
              start);
    share_of_pass<true>(level, node, rows, count, start);
  }

  template <bool Merge>
  void share_of_pass(int level, Index node, Complex* rows, Index count, int64_t start) {
    const int outermost = level == 0;
    const Index butterflies = unit >> __builtin_ctz(fft.radix[level]), stride = count * butterflies;
    auto butterfly_at = [&](int64_t position) {
      return lesser(greater(position - start + outermost, 0) >> outermost, count) * butterflies;
    };
    const Index begin = butterfly_at(from), end = butterfly_at(to);
    if (begin == end) return;
    for (Index row = 0; !Merge && outermost && row < count * unit; row += stride)
      dropped |= read_rows(step, row + begin, row + end);
    pass<Merge>(fft, level, node, rows, stride, begin, end);
    for (Index row = 0; Merge && outermost && row < count * unit; row += stride)
      write_rows(step, row + begin, row + end);
  }

  const fl_step& step;
  const fl_fft& fft;
  Index unit, slices = 1;
  int top = 0;
  int64_t from, to;
  bool dropped = false;
};

int partition_step(const fl_step* step, Index begin, Index end, Index total) {
  const Index size = step->fft->points / width;
  if (end - begin < total && size > SlicedStep::largest_unit)
    return SlicedStep(*step, begin, end, total).run();
  if (end < total) return false;  // one slice, which waits for the last share
  const bool dropped = read_rows(*step, 0, size);
  walk(*step->fft, 0, 0, 1, static_cast<Complex*>(step->work), size, SumPartitions(*step));
  write_rows(*step, 0, size);
  return dropped;
}

}  // namespace
