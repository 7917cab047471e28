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
  ptrdiff_t stride;         /* for `folded` */
  int sign;                 /* for `folded`: 1 or -1 */
  /* Round each product, and add in the order of the weights. Otherwise multiply-adds are fused and
   * may be reordered, though in the same way for every output. */
  int in_order;
  fl_region ahead[2];
} fl_stencil;

typedef struct {
  ptrdiff_t least_rows, least_columns; /* for `folded_rows` */
  /* The samples in a tile of `folded`. With a stride of 1, also of `listed`. */
  ptrdiff_t (*slack)(ptrdiff_t stride);
  /* y[i] = the sum over j of weights[j] * x[i + offsets[j]]. */
  void (*listed)(const fl_stencil* stencil, const void* x, void* y, ptrdiff_t count);
  /* With h = stencil.count - 1 and d = (h - j) * stride:
   * y[i] = weights[h] * x[i] + the sum over j < h of weights[j] * (x[i - d] + sign * x[i + d]). */
  void (*folded)(const fl_stencil* stencil, const void* x, void* y, ptrdiff_t count);
  /* The same for rows of x that are `stride` apart, a whole number of vectors. Each goes to a
   * channel of y, whose frames are contiguous samples. The bits are those of `folded`. */
  void (*folded_rows)(const fl_stencil* stencil, const void* x, const fl_view* y);
  /* As `scatter`, to a view in native byte order of float32, float64 or an integer type. Integers
   * are cut toward zero, which must leave a value that fits int32, and then wrap around. */
  void (*scatter_as)(const fl_view* view, const void* rows, ptrdiff_t pitch);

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
