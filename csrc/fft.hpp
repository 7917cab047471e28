// The convolution FFT: multiplication of polynomials modulo z^points - i.
//
// A product that fits never wraps, so this gives linear convolution. The modulus is not the usual
// z^points - 1 because a real polynomial of twice the length, modulo z^points - i, is just its
// first half plus i times its second: real signals cost half, with no extra pass, and no block
// shares a transform (and so its rounding error) with another.
//
// Data is an array of rows, each `width` neighbouring points as a real and an imaginary vector.
// A node of the tree holds the polynomial modulo z^n - r. A pass splits it in place into `radix`
// children, modulo z^(n / radix) - (each radix-th root of r), with factors shared by the whole
// node. A leaf is split across its rows, transposed and split again in registers, which leaves
// residues of `residue` points. Nothing is ever put in order. The walk is depth first, and it
// multiplies and merges on its way back, so each node is finished while it is in cache.
//
// Each leaf's second split has its own factors, as large as the leaf itself. A transform too large
// for the cache would wait for those, so its leaves are twisted instead: the substitution
// z = s * u, one product per row, gives every leaf the moduli, and so the factors, of the first.
#pragma once

#include "butterflies.hpp"

namespace {

constexpr int largest_radix = vector_registers == 32 ? 8 : 4;
constexpr int leaf_rows = lesser(width, largest_radix);
constexpr int leaf_points = leaf_rows * width;
// Multiplying residues of two points outright is cheaper than one more transposition and split.
constexpr int residue = width / leaf_rows;

// With 16 lanes, the factors and the filter's spectrum are four times as large as the samples, and
// crowd the second-level cache sooner.
constexpr bool is_twisted(Index points) {
  return 2 * points * sample_bytes >= (width == 16 ? 128 << 10 : 256 << 10);
}

template <class Body>
FL_INLINE auto with_radix(int radix, Body body) {
  if constexpr (largest_radix == 8) {
    if (radix == 8) return body(Constant<8>{});
  }
  return radix == 4 ? body(Constant<4>{}) : body(Constant<2>{});
}

FL_INLINE const Twiddle<Sample>* node_twiddles(const fl_fft& fft, int level, int radix,
                                               Index node) {
  return static_cast<const Twiddle<Sample>*>(fft.nodes[level]) + node * (radix - 1);
}

// A node's factors, in registers for the length of a pass.
template <int Radix>
struct Factors {
  Twiddle<Vector> w[greater(Radix - 1, 1)];
  FL_INLINE Factors(const fl_fft& fft, int level, Index node)
      : Factors(node_twiddles(fft, level, Radix, node)) {}
  FL_INLINE explicit Factors(const Twiddle<Sample>* from) {
    FL_UNROLL for (int j = 0; j < Radix - 1; j++)
      w[j] = {spread(from[j].rise), spread(from[j].cosine)};
  }
};

// A merge uses each row twice at once. One of each pair is loaded once, and the other as an
// operand. Radix 8 has no registers to spare for that.
template <int Radix>
FL_INLINE void hold_first_half(Complex* v) {
  FL_UNROLL for (int j = 0; Radix < 8 && j < Radix / 2; j++)
    pin(v[j].re), pin(v[j].im);
}

// The outermost pass takes one vector from each of `Radix` equal sections of the samples, and one
// row from each of the same sections of the work area, whose rows are twice as large.
template <int Radix>
struct Sections {
  Index at[Radix + 1] = {};  // where each starts in the samples, in bytes

  FL_INLINE explicit Sections(Index points) {
    FL_UNROLL for (int j = 1; j <= Radix; j++)
      at[j] = opaque(j * Index(size_t(points) / Radix) * sample_bytes);
  }
  // Calls body(j, section j's row). Eight rows have too many offsets to keep, so they are walked.
  template <class Body>
  FL_INLINE void for_each_row(const char* first, Body body) const {
    char* row = const_cast<char*>(first);
    FL_UNROLL for (int j = 0; j < Radix; j++) {
      body(j, Radix < 8 ? row + 2 * at[j] : row);
      if (Radix == 8) advance(row, 2 * at[1]);
    }
  }
  FL_INLINE void load_rows(const char* first, Complex* v) const {
    for_each_row(first, [&](int j, char* row) { v[j] = {load(row), load(row + vector_bytes)}; });
    hold_first_half<Radix>(v);
  }
  FL_INLINE void store_rows(char* first, const Complex* v) const {
    for_each_row(
        first, [&](int j, char* row) { store(row, v[j].re), store(row + vector_bytes, v[j].im); });
  }
};

template <int Radix, bool Merge>
FL_INLINE void butterfly(Complex* row, Index stride, const Factors<Radix>& factors) {
  Complex v[Radix];
  FL_UNROLL for (int j = 0; j < Radix; j++)
    v[j] = {row[j * stride].re, row[j * stride].im};
  if (Merge) hold_first_half<Radix>(v);
  if (Merge) merge<Radix>(v, factors.w);
  else split<Radix>(v, factors.w);
  FL_UNROLL for (int j = 0; j < Radix; j++)
    row[j * stride].re = v[j].re, row[j * stride].im = v[j].im;
}

// Butterflies `begin` to `end` of a node whose children have `stride` rows each.
template <int Radix, bool Merge>
FL_NOINLINE void radix_pass(const fl_fft& fft, int level, Index node, Complex* rows, Index stride,
                            Index begin, Index end) {
  const Factors<Radix> factors(fft, level, node);
  for (Complex* row = rows + begin; row < rows + end; row++)
    butterfly<Radix, Merge>(row, stride, factors);
}

template <bool Merge>
FL_INLINE void pass(const fl_fft& fft, int level, Index node, Complex* rows, Index stride,
                    Index begin, Index end) {
  with_radix(fft.radix[level], [&](auto radix) {
    radix_pass<radix.value, Merge>(fft, level, node, rows, stride, begin, end);
  });
}

FL_INLINE void transpose_leaf(Complex* v) {
  Vector re[leaf_rows], im[leaf_rows];
  FL_UNROLL for (int j = 0; j < leaf_rows; j++)
    re[j] = v[j].re, im[j] = v[j].im;
  transpose_square<residue>(re);
  transpose_square<residue>(im);
  FL_UNROLL for (int j = 0; j < leaf_rows; j++)
    v[j] = {re[j], im[j]};
}

// Where residues are pairs modulo z^2 - r: (r, 1) in each pair's lanes, for each row of a leaf.
FL_INLINE const Complex* leaf_roots(const fl_fft& fft, Index leaf) {
  return static_cast<const Complex*>(fft.roots) + (fft.twists ? 0 : leaf * leaf_rows);
}

// The product of pairs x and h modulo z^2 - r, from x * h0, x * h1 and (r, 1).
FL_INLINE Complex join_pairs(Complex by_even, Complex by_odd, Complex root) {
  return multiply_add(shuffle<Flip<1>>(by_odd), root, by_even);
}

// In each leaf, fetches a leaf's worth of input if the walk splits, and of output if it merges. It
// has two turns in each direction. Addresses come in order, or they upset the processor's own
// fetching.
template <class Visitor>
class Fetcher {
 public:
  FL_INLINE Fetcher(fl_ahead ahead, Index leaf)
      : wanted(Visitor::merges ? ahead.output : ahead.input),
        input(moved(ahead.input, leaf * leaf_bytes)),
        output(moved(ahead.output, leaf * leaf_bytes)) {}

  FL_INLINE void take_turn(int turn) {
    if (!wanted) return;
    // A small leaf has only two shares of each, which take turns.
    if (Visitor::splits && Visitor::merges)
      return fetch(input, (turn + 3) % 4), fetch(output, (turn + 1) % 4);
    const char*& next = Visitor::merges ? output : input;
    fetch(next, turn % 2), fetch(next, turn % 2 + 2);
  }

 private:
  static constexpr int leaf_bytes = leaf_rows * sizeof(Complex);
  static constexpr int share_bytes = lesser(greater(leaf_bytes / 4, 2 * line_bytes), leaf_bytes);

  static FL_INLINE void fetch(const char*& next, int share) {
    if (share * share_bytes >= leaf_bytes) return;
    FL_UNROLL for (int i = 0; i < share_bytes; i += line_bytes)
      prefetch<2>(next, i);
    advance(next, share_bytes);
  }

  bool wanted;
  const char *input, *output;
};

// A Visitor is what happens to the spectrum:
//   splits, merges           say whether the walk transforms forward, and back;
//   visit(v, leaf, twisted)  gets a leaf's residues if it splits, and gives them if it merges;
//   ahead()                  is the memory to fetch meanwhile.
//
// A leaf has three phases: into the lanes, through the visitor, and back out of the lanes.
enum Phases { inward = 1, middle = 2, outward = 4, all_phases = 7 };

// Leaves from `leaf` on, through some of their phases.
template <int Phase, bool Twisted, class Visitor>
FL_INLINE void sweep(const fl_fft& fft, Index leaf, Index count, Complex* rows,
                     const Visitor& visitor, Fetcher<Visitor>& fetcher) {
  constexpr bool splits = Visitor::splits, merges = Visitor::merges;
  const Twiddle<Sample>* shared = node_twiddles(fft, fft.passes, leaf_rows, leaf);
  const Twiddle<Vector>* lanes =
      static_cast<const Twiddle<Vector>*>(fft.lanes) + (Twisted ? 0 : leaf * (leaf_rows - 1));
  const Complex* twist = Twisted ? static_cast<const Complex*>(fft.twists) + leaf : nullptr;
  for (const Index end = leaf + count; leaf < end; leaf++, rows += leaf_rows) {
    Complex v[leaf_rows];
    FL_UNROLL for (int j = 0; j < leaf_rows && (splits || Phase == outward); j++)
      v[j] = {rows[j].re, rows[j].im};
    if constexpr (splits && (Phase & inward)) {
      fetcher.take_turn(0);
      split<leaf_rows>(v, shared);
      FL_UNROLL for (int j = 0; Twisted && j < leaf_rows; j++)
        v[j] = v[j] * *twist;
      transpose_leaf(v);
    }
    if constexpr ((Phase & middle) != 0) {
      if constexpr (splits) fetcher.take_turn(1), split<leaf_rows>(v, lanes);
      visitor.visit(v, leaf, Constant<Twisted>{});
      // Loading the factors again is cheaper than the spills that keeping them would cause.
      shared = opaque(shared), lanes = opaque(lanes), twist = opaque(twist);
      if constexpr (merges) fetcher.take_turn(2), merge<leaf_rows>(v, lanes);
    }
    if constexpr (merges && (Phase & outward)) {
      transpose_leaf(v);
      fetcher.take_turn(3);
      FL_UNROLL for (int j = 0; Twisted && j < leaf_rows; j++)
        v[j] = v[j] * Complex{twist->re, -twist->im};
      merge<leaf_rows>(v, shared);
    }
    FL_UNROLL for (int j = 0; j < leaf_rows && (merges || Phase == inward); j++)
      rows[j].re = v[j].re, rows[j].im = v[j].im;
    shared += leaf_rows - 1;
    if (Twisted) twist++;
    else lanes += leaf_rows - 1;
  }
}

// A leaf is one long chain of too few independent operations, and the processor cannot see past it
// to the next. So each phase sweeps over all the leaves before the next one starts.
template <bool Twisted, class Visitor>
FL_NOINLINE void visit_leaves(const fl_fft& fft, Index leaf, Index count, Complex* rows,
                              const Visitor& shared_visitor) {
  const Visitor visitor = shared_visitor;  // a copy that no store can alias
  Fetcher<Visitor> fetcher(visitor.ahead(), leaf);
  // Only the smallest transforms that run apart are a single leaf.
  const bool single = !Twisted && Visitor::splits != Visitor::merges && count == 1;
  if (!single) {
    if constexpr (Visitor::splits) sweep<inward, Twisted>(fft, leaf, count, rows, visitor, fetcher);
    sweep<middle, Twisted>(fft, leaf, count, rows, visitor, fetcher);
    if constexpr (Visitor::merges)
      sweep<outward, Twisted>(fft, leaf, count, rows, visitor, fetcher);
  } else {
    sweep<all_phases, Twisted>(fft, leaf, count, rows, visitor, fetcher);
  }
}

// The passes of neighbouring twigs, which are the nodes just above the leaves. At radix 4 each is
// so short that a call and a loop would add a fifth to it.
template <bool Merge>
FL_NOINLINE void twig_passes(const fl_fft& fft, Index node, Index count, Complex* rows) {
  const Twiddle<Sample>* twiddles = node_twiddles(fft, fft.passes - 1, largest_radix, node);
  for (; count > 0; count--, twiddles += largest_radix - 1, rows += largest_radix * leaf_rows) {
    const Factors<largest_radix> factors(twiddles);
    FL_UNROLL for (int i = 0; i < leaf_rows; i++)
      butterfly<largest_radix, Merge>(rows + i, leaf_rows, factors);
  }
}

// Walks `count` neighbouring nodes of a level, from `node` on. Each has `size` rows.
template <class Visitor>
void walk(const fl_fft& fft, int level, Index node, Index count, Complex* rows, Index size,
          const Visitor& visitor) {
  if (level == fft.passes) {
    if (fft.twists) visit_leaves<true>(fft, node, count, rows, visitor);
    else visit_leaves<false>(fft, node, count, rows, visitor);
    return;
  }
  const int radix = fft.radix[level];
  if constexpr (largest_radix == 4) {
    if (level == fft.passes - 1 && radix == largest_radix) {
      if (Visitor::splits) twig_passes<false>(fft, node, count, rows);
      walk(fft, level + 1, node * radix, count * radix, rows, leaf_rows, visitor);
      if (Visitor::merges) twig_passes<true>(fft, node, count, rows);
      return;
    }
  }
  const Index stride = size >> __builtin_ctz(radix);
  for (const Index end = node + count; node < end; node++, rows += size) {
    if (Visitor::splits) pass<false>(fft, level, node, rows, stride, 0, stride);
    walk(fft, level + 1, node * radix, radix, rows, stride, visitor);
    if (Visitor::merges) pass<true>(fft, level, node, rows, stride, 0, stride);
  }
}

// Walks the transform of the taps, which carries the round trip's scale factor. That depends on the
// points in the residues that the visitor multiplies.
template <class Visitor>
void transform_taps(const fl_fft& fft, const void* const taps[2], int planes, Index count,
                    void* work, int residue_points, const Visitor& visitor) {
  const Index size = fft.points / width;
  const Vector scale = spread(Sample(residue_points) / Sample(fft.points));
  auto scaled = [&](int plane, Index at) {
    if (plane >= planes) plane = 0, at += fft.points;
    if (at >= count) return Vector{};
    if (at + width <= count) return load(samples(taps[plane]) + at) * scale;
    Vector last = {};
    memcpy(&last, samples(taps[plane]) + at, (count - at) * sample_bytes);
    return last * scale;
  };
  Complex* rows = static_cast<Complex*>(work);
  for (Index i = 0; i < size; i++) rows[i] = {scaled(0, i * width), scaled(1, i * width)};
  walk(fft, 0, 0, 1, rows, size, visitor);
}

}  // namespace
