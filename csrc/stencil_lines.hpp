// A line of weights along the rows, whose samples lie `step` apart: one, or a pixel's channels.
//
// A load for each weight would nearly always straddle two cache lines, and those loads would take
// longer than the products. So the weights are dealt into four phases, which share their loads:
//
//   phase[a][i] = the sum over b of weights[4 b + a] * x[i + 4 b step]
//   y[i] = the sum over a of phase[a][i + a step]
//
// The second sum takes its terms from neighbouring vectors by a permutation, which only AVX-512 can
// choose at run time in one instruction. Narrower vectors straddle less often, and go without.
#pragma once

#include "stencil.hpp"

namespace {

#if defined(__AVX512F__)

constexpr int phases = 4, line_vectors = 4;
constexpr Index longest_line_step = width / (phases - 1);

// The lanes of `low` followed by `high` that `places` names.
FL_INLINE Vector lanes_of(Vector low, Vector high, Mask places) {
  if constexpr (sample_bytes == 4)
    return (Vector)_mm512_permutex2var_ps((__m512)low, (__m512i)places, (__m512)high);
  return (Vector)_mm512_permutex2var_pd((__m512d)low, (__m512i)places, (__m512d)high);
}

template <int Vectors>
struct Phases {
  Vector sum[phases][Vectors] = {};

  template <int Count>
  FL_INLINE void add(const Sample* x, const Sample* weights) {
    Vector in[Vectors];
    FL_UNROLL for (int v = 0; v < Vectors; v++)
      in[v] = load(x + v * width), pin(in[v]);
    FL_UNROLL for (int a = 0; a < Count; a++) {
      const Vector weight = spread(weights[a]);
      FL_UNROLL for (int v = 0; v < Vectors; v++)
        sum[a][v] = multiply_add(weight, in[v], sum[a][v]);
    }
  }

  FL_INLINE Phases(const Sample* x, Index step, const Sample* weights, Index count) {
    for (; count >= phases; count -= phases, weights += phases, x += phases * step)
      add<phases>(x, weights);
    if (count == 1) add<1>(x, weights);
    else if (count == 2) add<2>(x, weights);
    else if (count == 3) add<3>(x, weights);
  }
};

void phased_rows(const fl_stencil* stencil, const void* input, const fl_view* y) {
  constexpr Index tile = line_vectors * width;
  const Sample* weights = samples(stencil->weights);
  const Index count = stencil->count, step = stencil->offsets[1], frames = y->frames;
  Mask places[phases];
  FL_UNROLL for (int i = 0; i < phases * width; i++)
    places[i / width][i % width] = i % width;
  FL_UNROLL for (int a = 1; a < phases; a++)
    places[a] += static_cast<decltype(+Mask{}[0])>(a * step);
  for (Index row = 0; row < y->channels; row++) {
    const Sample* x = samples(input) + row * stencil->stride;
    char* const to = y->data + row * y->channel_stride;
    Vector before[phases] = {};
    for (Index next = 0; next < frames; next += tile) {
      const Index at = lesser(next, frames - tile);
      if (at == 0 || at != next) {
        const Phases<1> first(x + at, step, weights, count);
        FL_UNROLL for (int a = 0; a < phases; a++)
          before[a] = first.sum[a][0];
      }
      const Phases<line_vectors> made(x + at + width, step, weights, count);
      FL_UNROLL for (int v = 0; v < line_vectors; v++) {
        char* const place = to + at * sample_bytes + v * vector_bytes;
        Vector sum = before[0];
        FL_UNROLL for (int a = 1; a < phases; a++)
          sum += lanes_of(before[a], made.sum[a][v], places[a]);
        FL_UNROLL for (int a = 0; a < phases; a++)
          before[a] = made.sum[a][v];
        prefetch<1>(place, y->channel_stride);  // the next row
        store(place, sum);
      }
    }
  }
}

#else

constexpr Index longest_line_step = 0;
constexpr void (*phased_rows)(const fl_stencil*, const void*, const fl_view*) = nullptr;

#endif

}  // namespace
