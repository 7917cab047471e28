// Weighted sums of neighbours, as `scipy.ndimage` defines them.
//
// The direct form of direct.hpp would give the same sums to rounding. These give what images also
// rely on: a weight that is left out carries no NaN, a derivative of a flat region is exactly zero,
// a mirrored image gives a mirrored result, and `in_order` has the roundings of a plain loop.
//
// A symmetric filter is folded: the two samples under a weight are added before they are
// multiplied. Its tile is a column of vectors `step` apart, so that weights as far apart share
// their loads, the left samples sliding one way and the right ones the other. Down an image the
// tile is two vectors wide, because loads from one place in different cache lines wait for each
// other.
#pragma once

#include "shuffles.hpp"
#include "stencil.h"

namespace {

constexpr int stencil_vectors = vector_registers == 32 ? 16 : 8;
constexpr int widest_window = 4;  // weights to one side of the centre
constexpr int folded_columns = vector_bytes < line_bytes ? 2 : 1;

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

FL_INLINE bool any_negative(Mask mask) {
#if defined(__AVX512F__)
  return sample_bytes == 4 ? _mm512_movepi32_mask((__m512i)mask)
                           : _mm512_movepi64_mask((__m512i)mask);
#else
  return !all_lanes((Vector)((mask & (Mask)spread(Sample(-0.0))) | (Mask)spread(1)) > 0);
#endif
}

// Rounding can take a mean past the greatest of its samples only if all the weighty ones are about
// as great. So the mean is then close to the sample at the centre, which is rare except in flat
// regions, and quick to test.
struct Band {
  Vector below, above;

  FL_INLINE explicit Band(double tolerance)
      : below(spread(Sample(1 - tolerance))), above(spread(Sample(1 + tolerance))) {}

  // Negative in the lanes where the mean lies between the two multiples of the centre.
  FL_INLINE Mask holds(Vector centre, Vector mean) const {
    return (Mask)multiply_subtract(centre, below, mean) ^
           (Mask)multiply_subtract(centre, above, mean);
  }
};

template <bool InOrder>
FL_INLINE Vector add_product(Vector weight, Vector value, Vector sum) {
  if (!InOrder) return multiply_add(weight, value, sum);
  Vector product = weight * value;
  pin(product);  // or the compiler would fuse it
  return sum + product;
}

// Where the tile at `next` starts. The last one steps back over outputs already made, if it can.
FL_INLINE Index tile_start(Index next, Index tile, Index count) {
  return lesser(next, greater(count - tile, 0));
}

template <bool InOrder>
void listed_tiles(const fl_stencil& stencil, const Sample* x, Sample* y, Index count) {
  const Sample* weights = samples(stencil.weights);
  Fetcher fetcher(stencil.ahead, count / (stencil_vectors * width) + 1);
  for (Index next = 0; next < count; next += stencil_vectors * width) {
    const Index at = tile_start(next, stencil_vectors * width, count);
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
template <int Sign, bool InOrder, bool Packed, int Columns>
struct FoldedTile {
  static constexpr int rows = stencil_vectors / Columns;
  static constexpr int group = vector_registers == 32 && Columns == 1 ? 4 : 2;
  Index stride, spacing, step;
  Vector sum[rows][Columns];

  FL_INLINE static Vector held(const Sample* from) {
    Vector value = load(from);
    pin(value);
    return value;
  }

  FL_INLINE const Sample* below(const Sample* row) const {
    return Packed ? row + width : opaque(row + step);
  }

  // The weights at 0, spacing ... (Group - 1) * spacing, of which the first reaches `reach` away.
  template <int Group>
  FL_INLINE void add(const Sample* x, Index reach, const Sample* weights) {
    const Sample *from_left = opaque(x - reach),
                 *from_right = opaque(x + reach - (Group - 1) * step);
    Vector weight[Group], left[rows + Group - 1][Columns], right[rows + Group - 1][Columns];
    FL_UNROLL for (int j = 0; j < Group; j++)
      weight[j] = spread(weights[j * spacing]);
    FL_UNROLL for (int v = 1 - Group; v < rows; v++) {
      FL_UNROLL for (int c = 0; c < Columns; c++) {
        left[v + Group - 1][c] = held(from_left + c * width);
        right[v + Group - 1][c] = held(from_right + c * width);
        if (v < 0) continue;
        FL_UNROLL for (int j = 0; j < Group; j++) {
          const Vector a = left[v + j][c], b = right[v + Group - 1 - j][c];
          sum[v][c] = add_product<InOrder>(weight[j], Sign > 0 ? a + b : a - b, sum[v][c]);
        }
      }
      from_left = below(from_left), from_right = below(from_right);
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

  FL_INLINE void make(const fl_stencil& stencil, const Sample* x, const Sample* weights, Index half,
                      char* y, Index y_step) {
    const Sample* centre = x;
    FL_UNROLL for (int v = 0; v < rows; v++, centre = below(centre)) {
      FL_UNROLL for (int c = 0; c < Columns; c++)
        sum[v][c] = spread(weights[half]) * load(centre + c * width), pin(sum[v][c]);
    }
    if (!InOrder || spacing == 1) {  // only neighbours share loads and keep their order
      Index j = 0;
      for (; half - j > group * spacing; j += group * spacing)
        add_groups<group>(x, (half - j) * stride, weights + j, 0, spacing);
      add_last<group>(x, (half - j) * stride, weights + j, half - j);
    } else {
      add_groups<1>(x, half * stride, weights, 0, half);
    }
    if (Sign > 0 && !InOrder && stencil.close) {
      const Band band(stencil.tolerance);
      Mask close = {};
      centre = opaque(x);
      FL_UNROLL for (int v = 0; v < rows; v++, centre = below(centre)) {
        FL_UNROLL for (int c = 0; c < Columns; c++)
          close |= band.holds(load(centre + c * width), sum[v][c]);
      }
      if (any_negative(close)) *stencil.close = 1;
    }
    FL_UNROLL for (int v = 0; v < rows; v++, y = Packed ? y + vector_bytes : opaque(y + y_step)) {
      FL_UNROLL for (int c = 0; c < Columns; c++)
        store(y + c * vector_bytes, sum[v][c]);
    }
  }
};

template <int Sign, bool InOrder, bool Packed>
FL_NOINLINE void folded_tiles(const fl_stencil& stencil, const Sample* x, Sample* y, Index count) {
  const Sample* weights = samples(stencil.weights);
  const Index half = stencil.count - 1, stride = stencil.stride, spacing = spacing_for(stride);
  const Index step = Packed ? width : spacing * stride;
  Fetcher fetcher(stencil.ahead, count / (stencil_vectors * width) + 1);
  for (Index next = 0; next < count; next += stencil_vectors * step) {
    const Index top = tile_start(next, stencil_vectors * step, count);
    for (Index at = top; at < top + step; at += width) {
      fetcher.fetch();
      FoldedTile<Sign, InOrder, Packed, 1>{stride, spacing, step, {}}.make(
          stencil, x + at, weights, half, reinterpret_cast<char*>(y + at), step * sample_bytes);
    }
  }
}

// A short filter along a line, in order. Its window slides through the registers, so that a vector
// of outputs costs no more loads than it has lanes.
template <int Sign, int Half>
FL_NOINLINE void folded_window(const fl_stencil& stencil, const Sample* x, Sample* y, Index count) {
  if constexpr (Half > 1) {
    if (stencil.count <= Half) return folded_window<Sign, Half - 1>(stencil, x, y, count);
  }
  Vector weight[Half + 1], window[2 * Half + 1];
  FL_UNROLL for (int j = 0; j <= Half; j++)
    weight[j] = spread(samples(stencil.weights)[j]);
  Fetcher fetcher(stencil.ahead, count / (stencil_vectors * width) + 1);
  for (Index next = 0; next < count; next += stencil_vectors * width) {
    const Index at = tile_start(next, stencil_vectors * width, count);
    fetcher.fetch();
    FL_UNROLL for (int v = 0; v < stencil_vectors; v++) {
      FL_UNROLL for (int k = 0; k <= 2 * Half; k++) {
        const bool seen = v > 0 && k + width <= 2 * Half;
        window[k] = seen ? window[k + seen * width] : load(x + at + v * width + k - Half);
      }
      Vector sum = weight[Half] * window[Half];
      pin(sum);
      FL_UNROLL for (int j = 0; j < Half; j++) {
        const Vector a = window[j], b = window[2 * Half - j];
        sum = add_product<true>(weight[j], Sign > 0 ? a + b : a - b, sum);
      }
      store(y + at + v * width, sum);
    }
  }
}

// Panels of a few cache lines are worked from the top down, so that their rows stay in the
// first-level cache.
template <int Sign, bool InOrder>
FL_NOINLINE void folded_patches(const fl_stencil& stencil, const Sample* x, const fl_view& y) {
  using Tile = FoldedTile<Sign, InOrder, false, folded_columns>;
  constexpr Index columns = folded_columns * width, panel = 4 * line_bytes / sample_bytes;
  const Sample* weights = samples(stencil.weights);
  const Index half = stencil.count - 1, stride = stencil.stride, y_stride = y.channel_stride;
  Fetcher fetcher(stencil.ahead, y.frames * y.channels / (stencil_vectors * width) + 1);
  for (Index left = 0; left < y.frames; left += panel) {
    for (Index top = 0; top < y.channels; top += Tile::rows) {
      const Index row = tile_start(top, Tile::rows, y.channels);
      for (Index next = left; next < lesser(left + panel, y.frames); next += columns) {
        const Index column = tile_start(next, columns, y.frames);
        fetcher.fetch();
        Tile{stride, 1, stride, {}}.make(stencil, x + row * stride + column, weights, half,
                                         y.data + row * y_stride + column * sample_bytes, y_stride);
      }
    }
  }
}

// Calls body(sign, in_order) with the stencil's own as constants.
template <class Body>
FL_INLINE void for_kind(const fl_stencil& stencil, Body body) {
  auto with = [&](auto sign) {
    stencil.in_order ? body(sign, Constant<1>{}) : body(sign, Constant<0>{});
  };
  stencil.sign > 0 ? with(Constant<1>{}) : with(Constant<-1>{});
}

void folded(const fl_stencil* stencil, const void* x, void* y, Index count) {
  for_kind(*stencil, [&](auto sign, auto in_order) {
    auto tiles = width % stencil->stride ? folded_tiles<sign.value, in_order.value, false>
                                         : folded_tiles<sign.value, in_order.value, true>;
    if constexpr (in_order.value && sample_bytes == 8) {
      if (stencil->stride == 1 && stencil->count > 1 && stencil->count <= widest_window + 1)
        tiles = folded_window<sign.value, widest_window>;
    }
    tiles(*stencil, samples(x), samples(y), count);
  });
}

void folded_rows(const fl_stencil* stencil, const void* x, const fl_view* y) {
  for_kind(*stencil, [&](auto sign, auto in_order) {
    folded_patches<sign.value, in_order.value>(*stencil, samples(x), *y);
  });
}

}  // namespace
