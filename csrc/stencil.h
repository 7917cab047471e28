/* The inner loops of image filters, in a table of their own. The rules of firlane.h hold.
 *
 * A block of an image is taken as one flat run of samples, so that a neighbour in any direction is
 * a fixed offset away. The sums work in tiles of `slack` samples, and make at least one: after a
 * shorter run, `x` and `y` need room for the rest, and what is written there means nothing.
 */
#ifndef FIRLANE_STENCIL_H
#define FIRLANE_STENCIL_H

#include "firlane.h"

#ifdef __cplusplus
extern "C" {
#endif

/* Rows of memory that the caller needs next, which the sums pull into cache as they go. */
typedef struct {
  const char* data;
  ptrdiff_t rows, row_bytes, stride;
} fl_region;

typedef struct {
  const void* weights;
  ptrdiff_t count;
  const ptrdiff_t* offsets; /* for `listed` */
  double zero;              /* for `listed`: 0.0 or -0.0, from which a sum starts */
  ptrdiff_t stride;         /* for `folded`, and from row to row */
  ptrdiff_t depth;          /* for `listed_rows` */
  /* For `listed_rows`: whether the rows of x, and of y, come from far memory. If either does, they
   * are fetched as the sums go along them, in place of `ahead`. Half as many rows are then enough,
   * but twice as many columns are needed. */
  int streams_x, streams_y;
  int sign; /* for `folded`: 1 or -1 */
  /* Round each product, and add in the order of the weights. Otherwise multiply-adds are fused and
   * may be reordered, though in the same way for every output. */
  int in_order;
  /* NULL, or for folded sums of sign 1 that are not in order: set to 1 if any is within the
   * relative tolerance of its middle sample. If none is, `keep_in_range` has nothing to do. */
  int* close;
  double tolerance;
  fl_region ahead[2];
} fl_stencil;

/* What `keep_in_range` needs to know of a sum. */
typedef struct {
  const ptrdiff_t* offsets; /* of the samples that it holds */
  ptrdiff_t count;
  ptrdiff_t centre; /* one of the offsets */
  double tolerance;
} fl_reach;

/* A filter along a run of spectra: sums[i] = the sum over k < depth of filter k times inputs[i +
 * k]. Each is a shelf of one spectrum, of `samples` samples. Filters and sums lie `pitch` apart. */
typedef struct {
  const void* const* inputs;
  const void* filters;
  void* sums;
  ptrdiff_t count, depth, samples, pitch;
} fl_layers;

typedef struct {
  ptrdiff_t least_rows, least_columns; /* for `folded_rows` */
  ptrdiff_t patch_rows, patch_columns; /* the least for `listed_rows` */
  ptrdiff_t longest_line_step;         /* for `phased_rows`, or 0 if the table lacks that */
  /* The samples in a tile of `folded`. With a stride of 1, also of `listed`. */
  ptrdiff_t (*slack)(ptrdiff_t stride);
  /* y[i] = the sum over j of weights[j] * x[i + offsets[j]]. */
  void (*listed)(const fl_stencil* stencil, const void* x, void* y, ptrdiff_t count);
  /* The same, to the bit, for rows of x that are `stride` apart. Each goes to a channel of y, whose
   * frames are contiguous samples. The offsets come in runs of `depth`, which go up by `stride`.
   * The sums are not in order. */
  void (*listed_rows)(const fl_stencil* stencil, const void* x, const fl_view* y);
  /* As `listed_rows` to rounding, for four or more offsets that rise evenly from 0. It takes any
   * number of rows, of twice `patch_columns` at least, and reads a vector past each. */
  void (*phased_rows)(const fl_stencil* stencil, const void* x, const fl_view* y);
  /* With h = stencil.count - 1 and d = (h - j) * stride:
   * y[i] = weights[h] * x[i] + the sum over j < h of weights[j] * (x[i - d] + sign * x[i + d]). */
  void (*folded)(const fl_stencil* stencil, const void* x, void* y, ptrdiff_t count);
  /* The same for rows of x that are `stride` apart, a whole number of vectors. Each goes to a
   * channel of y, whose frames are contiguous samples. The bits are those of `folded`. */
  void (*folded_rows)(const fl_stencil* stencil, const void* x, const fl_view* y);
  /* For each row of y in turn, with n = stencil.count: sums += x[row + n] - x[row], and then
   * y[row] = sums / n. If `fresh`, the first row's sums are instead x[1] + x[2] ... + x[n]. The
   * rows of x and y lie as for `listed_rows`, in any number and length. `x` is read, and `sums`
   * used, in whole vectors. */
  void (*running_means)(const fl_stencil* stencil, const void* x, void* sums, int fresh,
                        const fl_view* y);
  /* `count` is a multiple of `patch_rows`. */
  void (*sum_layers)(const fl_layers* layers);

  /* Brings each y[i] that is within the relative tolerance of x[i + centre] into the range of the
   * samples at x[i + offsets[j]], and may do so for any other. Reads x in whole vectors. */
  void (*keep_in_range)(const fl_reach* reach, const void* x, void* y, ptrdiff_t count);
  /* Cuts each sample toward zero, which must leave a value that fits int32, and wraps it around
   * into the range of an integer type. */
  void (*wrap_around)(void* y, ptrdiff_t count, fl_type type);

  /* These two work in whole vectors. The sum of squares: */
  double (*energy)(const void* x, ptrdiff_t count);
  /* How many outputs come before the first vector with a y[i] that is within `to_zero` of zero, or
   * within `to_flat` of gain * x[i]. At least `count` if there is none. */
  ptrdiff_t (*count_clear)(const void* x, const void* y, ptrdiff_t count, double gain,
                           double to_zero, double to_flat);
} fl_stencil_kernels;

/* Numbered as in `fl_kernels_for`. */
const fl_stencil_kernels* fl_stencil_kernels_for(int index, int double_precision);

#ifdef __cplusplus
}
#endif
#endif
