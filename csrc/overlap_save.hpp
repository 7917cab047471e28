// The transforms of overlap-save, which can be done a share at a time.
//
// A window is a whole span of input. A product with the spectrum of M taps wraps around, which
// spoils only the first M - 1 outputs, so the caller skips those. As in overlap-add, the outermost
// passes read and write the samples themselves.
#pragma once

#include "spectra.hpp"

namespace {

// A transform that is a single leaf has no pass, which counts as a radix of 1.
template <class Body>
FL_INLINE auto with_outer_radix(const fl_fft& fft, Body body) {
  return fft.passes ? with_radix(fft.radix[0], body) : body(Constant<1>{});
}

// Butterflies `begin` to `end` of the outermost pass. Returns whether all samples were within the
// limit. Without Dropping, it only goes by their energy, and may say no when they were.
template <int Radix, bool Dropping>
FL_NOINLINE bool read_window(const fl_window& window, Index begin, Index end) {
  const Factors<Radix> factors(*window.fft, 0, 0);
  const Sections<Radix> sections(window.fft->points);
  const char* re = moved(window.x[0], begin * vector_bytes);
  const char* im =
      window.planes == 1 ? re + sections.at[Radix] : moved(window.x[1], begin * vector_bytes);
  const Vector limit = spread(Sample(window.limit));
  char* row = moved(window.work, begin * sizeof(Complex));
  Mask clean = ~Mask{};
  Complex energy = {};
  for (Index i = begin; i < end; i++) {
    Complex v[Radix];
    FL_UNROLL for (int j = 0; j < Radix; j++) {
      v[j] = {load(re + sections.at[j]), load(im + sections.at[j])};
      if constexpr (Dropping) {
        const Mask re_fits = within(v[j].re, limit), im_fits = within(v[j].im, limit);
        v[j] = {keep(v[j].re, re_fits), keep(v[j].im, im_fits)};
        clean &= re_fits & im_fits;
      } else {
        energy = {multiply_add(v[j].re, v[j].re, energy.re),
                  multiply_add(v[j].im, v[j].im, energy.im)};
      }
    }
    if constexpr (Radix > 1) split<Radix>(v, factors.w);
    sections.store_rows(row, v);
    advance(re, vector_bytes), advance(im, vector_bytes), advance(row, sizeof(Complex));
  }
  // The square of the limit may be infinite, which an energy that has overflowed is not below.
  return all_lanes(Dropping ? clean : energy.re + energy.im < limit * limit);
}

// With Late, a real window skips its first half at least, so the real parts are never made.
template <int Radix, bool Late>
FL_NOINLINE void write_window(const fl_window& window, Index begin, Index end) {
  const Factors<Radix> factors(*window.fft, 0, 0);
  const Sections<Radix> sections(window.fft->points);
  // Bytes still to skip in each plane. A real window's second half counts as a plane.
  Index re_skip = window.skip * sample_bytes - begin * vector_bytes;
  Index im_skip = re_skip - (window.planes == 1 ? sections.at[Radix] : 0);
  char *re = moved(window.y[0], -re_skip), *im = moved(window.y[window.planes - 1], -im_skip);
  const char* row = moved(window.work, begin * sizeof(Complex));
  for (Index i = begin; i < end; i++) {
    Complex v[Radix];
    sections.load_rows(row, v);
    if constexpr (Radix > 1) merge<Radix>(v, factors.w);
    FL_UNROLL for (int j = 0; j < Radix; j++) {
      if (!Late && sections.at[j] >= re_skip) store(re + sections.at[j], v[j].re);
      if (sections.at[j] >= im_skip) store(im + sections.at[j], v[j].im);
    }
    advance(re, vector_bytes), advance(im, vector_bytes), advance(row, sizeof(Complex));
    re_skip -= vector_bytes, im_skip -= vector_bytes;
  }
}

// Returns whether it dropped an outlier.
template <bool Merge>
FL_INLINE bool outer_pass(const fl_window& window, Index begin, Index end) {
  return with_outer_radix(*window.fft, [&](auto radix) {
    if (!Merge)
      return !read_window<radix.value, false>(window, begin, end) &&
             !read_window<radix.value, true>(window, begin, end);
    if (window.skip >= window.fft->points) write_window<radix.value, true>(window, begin, end);
    else write_window<radix.value, false>(window, begin, end);
    return false;
  });
}

constexpr Index largest_slice_rows = 512 / width;

// A shared transform is the usual depth-first walk, cut into slices of `unit` rows: parts of a pass
// in the `top` outer levels, and whole subtrees below them. Each slice has a weight, and belongs to
// the share in which its weight begins.
template <class Visitor>
class SlicedWalk {
 public:
  SlicedWalk(const fl_window& window, const Visitor& visitor, fl_share share)
      : window(window), fft(*window.fft), visitor(visitor), unit(fft.points / width) {
    for (; top < fft.passes && unit > largest_slice_rows; top++)
      unit >>= __builtin_ctz(fft.radix[top]), slices *= fft.radix[top];
    const int64_t whole = weight(0, slices);
    from = whole * share.begin / share.total, to = whole * share.end / share.total;
  }

  bool run() {
    visit(0, 0, static_cast<Complex*>(window.work), slices, 0);
    return dropped;
  }

 private:
  static constexpr bool merges = Visitor::merges;

  // Of a node of `count` slices. A pass weighs 1 a slice, and the outermost, with its samples, 2.
  int64_t weight(int level, Index count) const {
    return int64_t(count) * (4 + top - level + (level == 0));
  }

  void visit(int level, Index node, Complex* rows, Index count, int64_t start) {
    if (level == top) {
      if (start >= from) walk(fft, top, node, 1, rows, unit, visitor);
      return;
    }
    const int radix = fft.radix[level];
    const Index child_count = count >> __builtin_ctz(radix);
    const int64_t child_weight = weight(level + 1, child_count);
    if (!merges) share_of_pass(level, node, rows, count, start), start += count << (level == 0);
    for (int child = 0; child < radix; child++, start += child_weight)
      if (start < to && start + child_weight > from)
        visit(level + 1, node * radix + child, rows + child * child_count * unit, child_count,
              start);
    if (merges) share_of_pass(level, node, rows, count, start);
  }

  void share_of_pass(int level, Index node, Complex* rows, Index count, int64_t start) {
    const int outermost = level == 0;
    const Index butterflies = unit >> __builtin_ctz(fft.radix[level]);
    auto butterfly_at = [&](int64_t position) {
      return lesser(greater(position - start + outermost, 0) >> outermost, count) * butterflies;
    };
    const Index begin = butterfly_at(from), end = butterfly_at(to);
    if (begin == end) return;
    if (outermost) dropped |= outer_pass<merges>(window, begin, end);
    else pass<merges>(fft, level, node, rows, count * butterflies, begin, end);
  }

  const fl_window& window;
  const fl_fft& fft;
  const Visitor& visitor;
  Index unit, slices = 1;
  int top = 0;
  int64_t from, to;
  bool dropped = false;
};

template <class Visitor>
FL_INLINE bool walk_window(const fl_window& window, const Visitor& visitor, fl_share share) {
  const fl_fft& fft = *window.fft;
  const Index size = fft.points / width;
  if (share.end - share.begin < share.total && size > largest_slice_rows)
    return SlicedWalk<Visitor>(window, visitor, share).run();
  if (share.end < share.total) return false;  // one slice, which waits for the last share
  const int radix = fft.passes ? fft.radix[0] : 1;
  const Index stride = size >> __builtin_ctz(radix);
  const bool dropped = Visitor::splits && outer_pass<false>(window, 0, stride);
  walk(fft, fft.passes > 0, 0, radix, static_cast<Complex*>(window.work), stride, visitor);
  if (Visitor::merges) outer_pass<true>(window, 0, stride);
  return dropped;
}

int window_forward(const fl_window* window, fl_slot to, fl_share share) {
  return walk_window(*window, KeepSpectrum(*window->fft, to), share);
}

void window_inverse(const fl_window* window, const fl_products* products, fl_share share) {
  const fl_fft& fft = *window->fft;
  if (products) walk_window(*window, SumProducts(fft, *products, nullptr), share);
  else walk_window(*window, TakeSums{fft, static_cast<const Complex*>(window->work)}, share);
}

}  // namespace
