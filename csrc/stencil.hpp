// Weighted sums of neighbours, as `scipy.ndimage` defines them.
//
// The direct form of direct.hpp would give the same sums to rounding. These give what images also
// rely on: a weight that is left out carries no NaN, a derivative of a flat region is exactly zero,
// a mirrored image gives a mirrored result, and `in_order` has the roundings of a plain loop.
//
// A symmetric filter is folded: the two samples under a weight are added before they are
// multiplied. Its tile is a column of vectors `step` apart, so that weights as far apart share
// their loads, the left samples sliding one way and the right ones the other.
#pragma once

#include "shuffles.hpp"
#include "stencil.h"

namespace {

constexpr int stencil_vectors = vector_registers == 32 ? 16 : 8;
constexpr int fold_group = vector_registers == 32 ? 4 : 2;

// Walks through two regions, a share for each of `tiles` tiles.
class Fetcher {
 public:
  FL_INLINE Fetcher(const fl_region* regions, Index tiles) {
    for (int i = 0; i < 2; i++) {
      const fl_region& region = regions[i];
      const Index lines = region.rows * (region.row_bytes / line_bytes + 1);
      walks[i] = {region, 0, lesser(lines / tiles + 1, 4 * stencil_vectors) * line_bytes};
    }
  }

  FL_INLINE void fetch() {
    for (auto& [left, at, share] : walks) {
      if (left.rows <= 0) continue;
      const Index end = lesser(at + share, left.row_bytes + 1);
      for (Index byte = at; byte < end; byte += line_bytes) prefetch<2>(left.data, byte);
      at = end;
      if (at > left.row_bytes) at = 0, left.rows--, left.data += left.rows ? left.stride : 0;
    }
  }

 private:
  struct {
    fl_region left;
    Index at, share;
  } walks[2];
};

template <bool InOrder>
FL_INLINE Vector add_product(Vector weight, Vector value, Vector sum) {
  if (!InOrder) return multiply_add(weight, value, sum);
  Vector product = weight * value;
  pin(product);  // or the compiler would fuse it
  return sum + product;
}

template <bool InOrder>
void listed_tiles(const fl_stencil& stencil, const Sample* x, Sample* y, Index count) {
  const Sample* weights = samples(stencil.weights);
  Fetcher fetcher(stencil.ahead, count / (stencil_vectors * width) + 1);
  for (Index at = 0; at < count; at += stencil_vectors * width) {
    fetcher.fetch();
    Vector sum[stencil_vectors];
    FL_UNROLL for (int v = 0; v < stencil_vectors; v++)
      sum[v] = spread(Sample(stencil.zero));
    for (Index j = 0; j < stencil.count; j++) {
      const Vector weight = spread(weights[j]);
      const Sample* in = opaque(x + at + stencil.offsets[j]);
      FL_UNROLL for (int v = 0; v < stencil_vectors; v++)
        sum[v] = add_product<InOrder>(weight, load(in + v * width), sum[v]);
    }
    FL_UNROLL for (int v = 0; v < stencil_vectors; v++)
      store(y + at + v * width, sum[v]);
  }
}

void listed(const fl_stencil* stencil, const void* x, void* y, Index count) {
  (stencil->in_order ? listed_tiles<true> : listed_tiles<false>)(*stencil, samples(x), samples(y),
                                                                 count);
}

// The fewest strides that make a whole number of vectors.
FL_INLINE Index spacing_for(Index stride) { return width >> __builtin_ctzll(stride | width); }

Index slack(Index stride) { return stencil_vectors * spacing_for(stride) * stride; }

// `Packed` says that `step` is one vector, so that every address is a constant offset.
template <int Sign, bool InOrder, bool Packed>
struct FoldedTile {
  Index stride, spacing, step;
  Vector sum[stencil_vectors];

  FL_INLINE Vector next(const Sample*& from) const {
    Vector value = load(from);
    pin(value);
    from = Packed ? from + width : opaque(from + step);
    return value;
  }

  // The weights at 0, spacing ... (Group - 1) * spacing, of which the first reaches `reach` away.
  template <int Group>
  FL_INLINE void add(const Sample* x, Index reach, const Sample* weights) {
    const Sample *from_left = opaque(x - reach),
                 *from_right = opaque(x + reach - (Group - 1) * step);
    Vector weight[Group], left[stencil_vectors + Group - 1], right[stencil_vectors + Group - 1];
    FL_UNROLL for (int j = 0; j < Group; j++)
      weight[j] = spread(weights[j * spacing]);
    FL_UNROLL for (int v = 1 - Group; v < stencil_vectors; v++) {
      left[v + Group - 1] = next(from_left), right[v + Group - 1] = next(from_right);
      if (v < 0) continue;
      FL_UNROLL for (int j = 0; j < Group; j++) {
        const Vector a = left[v + j], b = right[v + Group - 1 - j];
        sum[v] = add_product<InOrder>(weight[j], Sign > 0 ? a + b : a - b, sum[v]);
      }
    }
  }

  template <int Group>
  FL_INLINE void add_groups(const Sample* x, Index reach, const Sample* weights, Index begin,
                            Index end) {
    for (Index j = begin; j < end; j++) add<Group>(x, reach - j * stride, weights + j);
  }

  // The last weights, at most Group * spacing: the first few groups are one larger than the rest.
  template <int Group>
  FL_INLINE void add_last(const Sample* x, Index reach, const Sample* weights, Index count) {
    const Index full = count - (Group - 1) * spacing;
    add_groups<Group>(x, reach, weights, greater(full - spacing, 0), lesser(full, spacing));
    if constexpr (Group > 1) add_last<Group - 1>(x, reach, weights, count);
  }
};

template <int Sign, bool InOrder, bool Packed>
FL_NOINLINE void folded_tiles(const fl_stencil& stencil, const Sample* x, Sample* y, Index count) {
  const Sample* weights = samples(stencil.weights);
  const Index half = stencil.count - 1, stride = stencil.stride;
  const Index step = Packed ? width : spacing_for(stride) * stride;
  const Index spacing = spacing_for(stride);
  const bool shares = !InOrder || spacing == 1;  // only neighbours share loads and keep their order
  Fetcher fetcher(stencil.ahead, count / (stencil_vectors * width) + 1);
  for (Index top = 0; top < count; top += stencil_vectors * step) {
    for (Index at = top; at < top + step; at += width) {
      fetcher.fetch();
      FoldedTile<Sign, InOrder, Packed> tile{stride, spacing, step, {}};
      const Sample* centre = x + at;
      FL_UNROLL for (int v = 0; v < stencil_vectors; v++) {
        tile.sum[v] = spread(weights[half]) * tile.next(centre);
        pin(tile.sum[v]);
      }
      Index j = 0;
      if (shares) {
        for (; half - j > fold_group * spacing; j += fold_group * spacing)
          tile.template add_groups<fold_group>(x + at, (half - j) * stride, weights + j, 0,
                                               spacing);
        tile.template add_last<fold_group>(x + at, (half - j) * stride, weights + j, half - j);
      } else {
        tile.template add_groups<1>(x + at, half * stride, weights, 0, half);
      }
      Sample* to = y + at;
      FL_UNROLL for (int v = 0; v < stencil_vectors;
                     v++, to = Packed ? to + width : opaque(to + step))
        store(to, tile.sum[v]);
    }
  }
}

template <int Sign>
FL_INLINE auto folded_for(const fl_stencil& stencil) {
  if (width % stencil.stride)
    return stencil.in_order ? folded_tiles<Sign, true, false> : folded_tiles<Sign, false, false>;
  return stencil.in_order ? folded_tiles<Sign, true, true> : folded_tiles<Sign, false, true>;
}

void folded(const fl_stencil* stencil, const void* x, void* y, Index count) {
  const auto tiles = stencil->sign > 0 ? folded_for<1>(*stencil) : folded_for<-1>(*stencil);
  tiles(*stencil, samples(x), samples(y), count);
}

}  // namespace
