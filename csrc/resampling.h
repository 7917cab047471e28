/* The resampler's inner loops: a table for each instruction set and precision, under the rules at
 * the top of firlane.h. */
#ifndef FIRLANE_RESAMPLING_H
#define FIRLANE_RESAMPLING_H

#include "firlane.h"

#ifdef __cplusplus
extern "C" {
#endif

/* A time or a duration in input samples: whole + fraction / 2^64. */
typedef struct {
  int64_t whole;
  uint64_t fraction;
} fl_time;

/* time + steps * step, for steps >= 0. */
static inline fl_time fl_later(fl_time time, fl_time step, int64_t steps) {
  const __uint128_t fractions = (__uint128_t)step.fraction * (uint64_t)steps + time.fraction;
  time.whole += step.whole * steps + (int64_t)(fractions >> 64);
  time.fraction = (uint64_t)fractions;
  return time;
}

/* A filter in continuous time. The top `segment_bits` bits of an output's fraction pick a segment,
 * and the rest give its place there, from -1/2 to 1/2. Each tap is a polynomial in that place. */
typedef struct {
  const void* table; /* segments, by the powers from 0 to `degree`, by taps, oldest input first */
  ptrdiff_t taps;    /* a multiple of `width` */
  int degree;        /* 1 to 3 */
  int segment_bits;  /* 1 to 8 */
} fl_curve;

typedef struct {
  /* y[j] = the sum over k of tap k, at the fraction of t, times x[t.whole + k], where
   * t = time + j * step. The table of floats may take t up to 2^-24 early. */
  void (*interpolate)(const fl_curve* curve, const void* x, fl_time time, fl_time step, void* y,
                      ptrdiff_t count);
} fl_resampling_kernels;

/* `index` is that of the instruction set, as in firlane.h. */
const fl_resampling_kernels* fl_resampling_kernels_for(int index, int double_precision);

#ifdef __cplusplus
}
#endif
#endif
