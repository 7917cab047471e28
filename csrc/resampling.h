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

enum { FL_BAND_PERIODS = 6 }; /* `bands` is quickest on multiples of this many periods */

/* A sum over one term or two, whose taps are banded tables and whose counts are ignored. */
typedef struct {
  const fl_phases* phases;
  const fl_term* terms;
  int term_count;
  ptrdiff_t origin;                 /* added to every band's `first` */
  void* y;                          /* the first output of a period */
  ptrdiff_t rows, x_pitch, y_pitch; /* the rows all have the same taps */
  int far_y; /* a hint that the caller goes on to write memory that is not in the cache */
} fl_bands;

enum { FL_PACKED_PHASES = 3 };

/* Overlap-save on frames. Each output phase is the sum over the input phases, each under a filter.
 * Up to FL_PACKED_PHASES lie side by side in their frames, and more lie in a row each. */
typedef struct {
  const fl_fft* fft; /* of at least twice `leaf_points` */
  int planes;
  ptrdiff_t inputs, outputs; /* phases */
  /* For each output, a shelf with a spectrum for each input. One real filter on its own is from
   * `block_spectrum` instead. */
  const void* filters;
  void* work;           /* inputs + outputs - 1 areas of 2 * points samples */
  ptrdiff_t work_pitch; /* a multiple of 2 * width */
  ptrdiff_t skip, end;  /* multiples of `width`. x has `end` frames, and y those from `skip` on. */
  const void* x[2];
  void* y[2];
  ptrdiff_t row_pitch;
  double energy_limit;
  fl_ahead ahead;
} fl_phase_block;

typedef struct {
  /* y[j] = the sum over k of tap k, at the fraction of t, times x[t.whole + k], where
   * t = time + j * step. The table of floats may take t up to 2^-24 early. */
  void (*interpolate)(const fl_curve* curve, const void* x, fl_time time, fl_time step, void* y,
                      ptrdiff_t count);

  /* The outputs from `begin`, which is in the first period, to `end`, and the rest of the bands
   * that those two cut. Returns 0 if one is not finite, as the bands' zeros may then have spread
   * it. */
  int (*bands)(const fl_bands* job, ptrdiff_t begin, ptrdiff_t end);

  /* Returns 0, with no output written, if the sum of squares of x is NaN or above the limit. */
  int (*phase_block)(const fl_phase_block* block);
} fl_resampling_kernels;

/* `index` is that of the instruction set, as in firlane.h. */
const fl_resampling_kernels* fl_resampling_kernels_for(int index, int double_precision);

#ifdef __cplusplus
}
#endif
#endif
