// Sums that run down a stack of rows, a patch of neighbouring rows at a time.
//
// A vector of one input row serves every output row of the patch that the kernel reaches from it,
// each with another weight. So a few weights stay in registers while the rows go by, and each load
// feeds several multiply-adds. Every output still takes its products in the order of the weights.
//
// `listed_rows` does this with samples, for one column of the kernel after another. `sum_layers`
// does it with spectra, which stand for all the kernel's columns at once.
#pragma once

#include "stencil.hpp"

namespace {

constexpr int patch_rows = vector_registers == 32 ? 8 : 4, patch_vectors = 2;

// Calls body(first, size) for groups that cover `depth` weights, with `size` as a constant. The
// last two are evened out, because a small group shares few loads.
template <int Least, int Largest, class Body>
FL_INLINE void for_each_group(Index depth, Body body) {
  for (Index first = 0; first < depth;) {
    const Index left = depth - first;
    const Index size = left <= Largest ? left : lesser((left + 1) / 2, Largest);
    auto with = [&](auto group) __attribute__((always_inline)) {
      if constexpr (Least <= group.value && group.value <= Largest) {
        if (size == group.value) return body(first, group), true;
      }
      return false;
    };
    with(Constant<5>{}) || with(Constant<4>{}) || with(Constant<3>{}) || with(Constant<2>{}) ||
        with(Constant<1>{});
    first += size;
  }
}

template <int Rows, int Vectors>
struct SamplePatch {
  Vector sum[Rows][Vectors];

  template <int Group>
  FL_INLINE void add(const Sample* x, Index stride, const Sample* weights) {
    Vector weight[Group];
    FL_UNROLL for (int k = 0; k < Group; k++)
      weight[k] = spread(weights[k]);
    FL_UNROLL for (int row = 0; row < Rows + Group - 1; row++, x = opaque(x + stride)) {
      FL_UNROLL for (int c = 0; c < Vectors; c++) {
        Vector in = load(x + c * width);
        if (Group > 1) pin(in);
        FL_UNROLL for (int k = 0; k < Group; k++) {
          if (row - k < 0 || row - k >= Rows) continue;
          sum[row - k][c] = multiply_add(weight[k], in, sum[row - k][c]);
        }
      }
    }
  }

  // The same rows, a few patches further on.
  FL_INLINE static void fetch(const void* row, Index stride_bytes) {
    FL_UNROLL for (int v = 0; v < Rows; v++, row = opaque(moved(row, stride_bytes))) {
      FL_UNROLL for (int i = 0; i < Vectors * vector_bytes; i += line_bytes)
        prefetch<1>(row, 512 + i);
    }
  }
};

// Few rows at a time suit far memory: the processor follows them all, and even rows that share a
// set of the first-level cache stay in it.
template <bool Streams>
FL_NOINLINE void listed_patches(const fl_stencil& stencil, const Sample* input, const fl_view& y) {
  constexpr int rows = patch_rows >> Streams, vectors = patch_vectors << Streams;
  const Sample* weights = samples(stencil.weights);
  const Index* offsets = stencil.offsets;
  const Index stride = stencil.stride, depth = stencil.depth, count = stencil.count;
  const Index y_stride = y.channel_stride, frames = y.frames, last = offsets[count - 1];
  const bool streams_x = stencil.streams_x, streams_y = stencil.streams_y;
  const Vector zero = spread(Sample(stencil.zero));
  Fetcher fetcher(stencil.ahead, frames * y.channels / (rows * vectors * width) + 1);
  for (Index top = 0; top < y.channels; top += rows) {
    const Index row = tile_start(top, rows, y.channels);
    const Sample* const from = input + row * stride;
    char* const to_row = y.data + row * y_stride;
    for (Index next = 0; next < frames; next += vectors * width) {
      const Index column = lesser(next, frames - vectors * width);
      const Sample* x = from + column;
      char* to = to_row + column * sample_bytes;
      SamplePatch<rows, vectors> patch;
      if (!Streams) fetcher.fetch();
      if (Streams && streams_x) patch.fetch(x + last, stride * sample_bytes);
      if (Streams && streams_y) patch.fetch(to, y_stride);
      FL_UNROLL for (int v = 0; v < rows * vectors; v++)
        patch.sum[v / vectors][v % vectors] = zero;
      for (Index j = 0; j < count && depth == 1; j++)
        patch.template add<1>(x + offsets[j], stride, weights + j);
      for (Index j = 0; j < count && depth > 1; j += depth) {
        for_each_group<2, 5>(depth, [&](Index k, auto group) __attribute__((always_inline)) {
          patch.template add<group.value>(x + offsets[j + k], stride, weights + j + k);
        });
      }
      FL_UNROLL for (int v = 0; v < rows; v++, to = opaque(to + y_stride)) {
        FL_UNROLL for (int c = 0; c < vectors; c++)
          store(to + c * vector_bytes, patch.sum[v][c]);
      }
    }
  }
}

void listed_rows(const fl_stencil* stencil, const void* x, const fl_view* y) {
  const bool streams = stencil->streams_x || stencil->streams_y;
  (streams ? listed_patches<true> : listed_patches<false>)(*stencil, samples(x), *y);
}

// A row of a spectrum is a vector of real parts and then one of imaginary parts.
struct SpectrumPatch {
  static constexpr Index row_bytes = 2 * vector_bytes;
  // Each spectrum is a stream of its own, and they are too many for the processor to follow.
  static constexpr Index lead_bytes = 256;
  Vector re[patch_rows] = {}, im[patch_rows] = {};

  FL_INLINE static void fetch(const void* row) {
    FL_UNROLL for (int i = 0; i < row_bytes; i += line_bytes)
      prefetch<2>(row, lead_bytes + i);
  }

  template <int Group>
  FL_INLINE void add(const void* const* inputs, Index at, const char* filter, Index pitch) {
    Vector h_re[Group], h_im[Group];
    FL_UNROLL for (int k = 0; k < Group; k++, filter += pitch)
      h_re[k] = load(filter), h_im[k] = load(filter + vector_bytes), fetch(filter);
    FL_UNROLL for (int row = 0; row < patch_rows + Group - 1; row++) {
      const char* x = moved(inputs[row], at);
      Vector x_re = load(x), x_im = load(x + vector_bytes);
      pin(x_re), pin(x_im);
      if (row >= patch_rows - 1) fetch(x);  // the earlier rows came last in an earlier group
      FL_UNROLL for (int k = 0; k < Group; k++) {
        const int v = row - k;
        if (v < 0 || v >= patch_rows) continue;
        re[v] = multiply_subtract(x_im, h_im[k], multiply_add(x_re, h_re[k], re[v]));
        im[v] = multiply_add(x_im, h_re[k], multiply_add(x_re, h_im[k], im[v]));
      }
    }
  }
};

// Rows are the outer loop, so that each comes from memory once for all the sums that it enters.
void sum_layers(const fl_layers* layers) {
  constexpr int largest_group = vector_registers == 32 ? 4 : 2;
  const Index pitch = layers->pitch * sample_bytes;
  for (Index at = 0; at < layers->samples * sample_bytes; at += SpectrumPatch::row_bytes) {
    const char* filters = moved(layers->filters, at);
    for (int i = 0; i < patch_rows - 1; i++) SpectrumPatch::fetch(moved(layers->inputs[i], at));
    for (Index top = 0; top < layers->count; top += patch_rows) {
      SpectrumPatch patch;
      for_each_group<1, largest_group>(
          layers->depth, [&](Index k, auto group) __attribute__((always_inline)) {
            patch.add<group.value>(layers->inputs + top + k, at, filters + k * pitch, pitch);
          });
      char* to = moved(layers->sums, top * pitch + at);
      FL_UNROLL for (int v = 0; v < patch_rows; v++, to = opaque(to + pitch))
        store(to, patch.re[v]), store(to + vector_bytes, patch.im[v]), SpectrumPatch::fetch(to);
    }
  }
}

}  // namespace
