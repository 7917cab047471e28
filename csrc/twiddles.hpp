// Building the tables of fft.hpp: the passes' radices, then each node's and each leaf's factors.
//
// An angle is a whole number of steps, 4 * points to the turn. The root's modulus has the angle of
// i, and child c of a node at angle a has (a + c turns) / radix. No factor then lies on the
// imaginary axis, so every tangent is finite.
#pragma once

#include <math.h>

#include "spectra.hpp"

namespace {

struct Unit {
  double cosine, sine;
};

// Exact symmetries bring the angle into the first eighth of a turn, where it is most accurate.
Unit unit_at(Index angle, Index turn) {
  const Index quarter = turn / 4, within = angle % quarter;
  const bool mirrored = 2 * within > quarter;
  const double radians =
      6.283185307179586476925 * double(mirrored ? quarter - within : within) / double(turn);
  Unit unit = mirrored ? Unit{sin(radians), cos(radians)} : Unit{cos(radians), sin(radians)};
  for (Index i = angle / quarter % 4; i > 0; i--) unit = {-unit.sine, unit.cosine};
  return unit;
}

Twiddle<Sample> twiddle_at(Index angle, Index turn) {
  const Unit unit = unit_at(angle, turn);
  const Sample cosine = Sample(unit.cosine);
  return {Sample(uses_tangents ? unit.sine / cosine : unit.sine), cosine};
}

// Bytes from the table's start. The nodes of all levels have fewer factors than the leaves have
// rows.
struct TableLayout {
  size_t roots, halves, twists, nodes, end;
  explicit TableLayout(Index points) {
    const Index leaves = points / leaf_points, distinct = is_twisted(points) ? 1 : leaves;
    roots = distinct * (leaf_rows - 1) * sizeof(Twiddle<Vector>);
    halves = roots + (residue == 2 ? distinct * leaf_rows * sizeof(Complex) : 0);
    twists = halves + (residue == 2 ? distinct * leaf_rows / 2 * sizeof(Twiddle<Vector>) : 0);
    nodes = twists + (is_twisted(points) ? leaves * sizeof(Complex) : 0);
    end = nodes + leaves * leaf_rows * sizeof(Twiddle<Sample>);
  }
};

size_t fft_table_bytes(Index points) { return TableLayout(points).end; }

// As many passes of the largest radix as fit, with the smaller ones outermost, where a pass also
// streams the signal. Two of radix 4 beat one of 2 and one of 8. In a large transform, the streams
// of an outermost pass of radix 8 would all fall on one set of the cache, and overfill it.
void choose_radices(fl_fft& fft) {
  int bits = __builtin_ctzll(fft.points / leaf_points);
  constexpr int most = largest_radix == 8 ? 3 : 2;
  for (fft.passes = 0; bits > 0; fft.passes++) {
    const bool crowded = most == 3 && fft.passes == 0 && bits > most;
    const int taken = bits % most == 0 && !crowded ? most : most == 3 && bits > 1 ? 2 : 1;
    fft.radix[fft.passes] = 1 << taken;
    bits -= taken;
  }
}

void fill_leaf(const fl_fft& fft, Index leaf, Index angle) {
  const Index turn = 4 * fft.points;
  if (fft.twists) {
    Complex& twist = static_cast<Complex*>(const_cast<void*>(fft.twists))[leaf];
    for (int lane = 0; lane < width; lane++) {
      // The first leaf's angle is leaf_points.
      const Unit power = unit_at((angle / leaf_points - 1) * lane, turn);
      twist.re[lane] = Sample(power.cosine), twist.im[lane] = Sample(power.sine);
    }
    if (leaf > 0) return;
  }
  auto* lanes =
      static_cast<Twiddle<Vector>*>(const_cast<void*>(fft.lanes)) + leaf * (leaf_rows - 1);
  for (int child = 0; child < leaf_rows; child++) {
    const Index child_angle = (angle + child * turn) / leaf_rows;
    for (int j = 1; j < leaf_rows; j++) {
      const Twiddle<Sample> w = twiddle_at(child_angle / leaf_rows * j, turn);
      for (int lane = child * residue; lane < (child + 1) * residue; lane++)
        lanes[j - 1].rise[lane] = w.rise, lanes[j - 1].cosine[lane] = w.cosine;
    }
    if constexpr (residue == 2) {
      Complex* roots = const_cast<Complex*>(leaf_roots(fft, leaf));
      auto* halves = const_cast<Twiddle<Vector>*>(leaf_halves(fft, leaf));
      for (int row = 0; row < leaf_rows; row++) {
        const Index root_angle = (child_angle + row * turn) / leaf_rows;
        const Unit root = unit_at(root_angle, turn);
        const Twiddle<Sample> half = twiddle_at(root_angle / 2, turn);
        const int lane = child / 2 * 4 + row % 2 * 2 + child % 2;  // after `split_pairs` unzips
        halves[row / 2].rise[lane] = half.rise, halves[row / 2].cosine[lane] = half.cosine;
        roots[row].re[2 * child] = Sample(root.cosine), roots[row].re[2 * child + 1] = 1;
        roots[row].im[2 * child] = Sample(root.sine), roots[row].im[2 * child + 1] = 0;
      }
    }
  }
}

void fill_node(const fl_fft& fft, int level, Index node, Index angle) {
  const Index turn = 4 * fft.points;
  const int radix = level < fft.passes ? fft.radix[level] : leaf_rows;
  auto* w = const_cast<Twiddle<Sample>*>(node_twiddles(fft, level, radix, node));
  for (int j = 1; j < radix; j++) w[j - 1] = twiddle_at(angle / radix * j, turn);
  if (level == fft.passes) return fill_leaf(fft, node, angle);
  for (int child = 0; child < radix; child++)
    fill_node(fft, level + 1, node * radix + child, (angle + child * turn) / radix);
}

void fft_plan(fl_fft* fft, Index points, void* table) {
  const TableLayout layout(points);
  char* bytes = static_cast<char*>(table);
  fft->points = points;
  fft->lanes = bytes;
  fft->roots = bytes + layout.roots;
  fft->halves = bytes + layout.halves;
  fft->twists = is_twisted(points) ? bytes + layout.twists : nullptr;
  choose_radices(*fft);
  // Levels above one with n nodes hold n - 1 factors in all.
  Index nodes = 1;
  for (int level = 0; level <= fft->passes; level++) {
    fft->nodes[level] = bytes + layout.nodes + (nodes - 1) * sizeof(Twiddle<Sample>);
    if (level < fft->passes) nodes *= fft->radix[level];
  }
  fill_node(*fft, 0, 0, points);
}

}  // namespace
