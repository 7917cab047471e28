/* The SIMD inner loops, behind one table of function pointers per instruction set and precision.
 *
 * Unless a kernel says otherwise:
 *   - `void *` data holds the table's sample type (float or double), and counts are in samples;
 *   - signals may have any alignment; tables, spectra and work areas are aligned to FL_ALIGNMENT;
 *   - outputs do not overlap inputs, and nothing is read or written past the stated counts;
 *   - a complex sequence is two planes, real then imaginary, passed as an array of two pointers;
 *   - nothing is allocated and no state is kept, so any thread may call at any time.
 */
#ifndef FIRLANE_H
#define FIRLANE_H

#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

enum { FL_ALIGNMENT = 64, FL_MAX_PASSES = 16 };

/* One summand of a filter's output: sum over k < count of taps[k] * x[i - k]. */
typedef struct {
  const void *x, *taps;
  ptrdiff_t count;
} fl_term;

/* Memory that the caller reads and writes next. A kernel pulls about as many bytes of each into
 * cache as it filters, spread through its arithmetic. Hints only: any address is safe. */
typedef struct {
  const char *input, *output;
} fl_ahead;

/* Twiddle factors of one transform size; see fft.hpp. Read-only once `fft_plan` has filled it. */
typedef struct {
  ptrdiff_t points; /* complex points */
  int passes;       /* passes above the leaves */
  int radix[FL_MAX_PASSES];
  const void* nodes[FL_MAX_PASSES + 1];
  const void *lanes, *roots, *halves, *twists;
} fl_fft;

/* One overlap-add step. A transform spans 2 * points real samples, or points complex ones. */
typedef struct {
  const fl_fft* fft;
  const void* spectrum; /* from `block_spectrum`, for `overlap_add` alone */
  void* work;           /* 2 * points samples */
  int planes;
  int interleaved;          /* x[0] and y[0] hold both planes, as (real, imaginary) pairs */
  ptrdiff_t count, overlap; /* multiples of `width`; their sum fits the span; overlap <= span / 2 */
  const void *x[2], *tail_in[2];
  void *y[2], *tail_out[2]; /* count and overlap samples */
  double energy_limit;
  fl_ahead ahead;
} fl_block;

/* A shelf is `count` spectra of 2 * points samples each, interleaved so that a sum over them reads
 * memory straight through. A slot is spectrum `index` of a shelf. */
typedef struct {
  void* shelf;
  ptrdiff_t index, count;
} fl_slot;

/* The sum over k < count of filter k times input sources[k]. */
typedef struct {
  const void *inputs, *filters; /* shelves of `input_count` and of `count` spectra */
  ptrdiff_t input_count, count;
  const ptrdiff_t* sources;
} fl_products;

/* The part of a job from begin / total to end / total. A job's shares must come in order. */
typedef struct {
  ptrdiff_t begin, end, total;
} fl_share;

/* One overlap-save transform, of a whole span. */
typedef struct {
  const fl_fft* fft;
  void* work; /* 2 * points samples, which carry the transform from one share to the next */
  int planes;
  const void* x[2];
  double limit;   /* samples not within +-limit count as zero */
  ptrdiff_t skip; /* a multiple of `width`: how many outputs come before those in y */
  void* y[2];
} fl_window;

/* One step of a uniformly partitioned filter matrix:
 *
 *   sums[o] = the sum over o's paths k, and over p < parts, of H[k][p] * X[sources[k]][step - p]
 *
 * Output o has the paths from first_path[o] to first_path[o + 1]. */
typedef struct {
  ptrdiff_t points, inputs, outputs, parts;
  const ptrdiff_t *first_path, *sources;
  const void* first_parts; /* a shelf, with H[k][0] at k */
  const void* later_parts; /* a shelf, with H[k][p] at k * (parts - 1) + p - 1 */
  const void* history;     /* a shelf, with X[i][n] at i * slots + slots - 1 - n % slots */
  ptrdiff_t slots, step;   /* slots >= parts; step >= 0 */
  void* sums;              /* for each output, the work area that `window_inverse` starts from */
  void* carries;           /* as large: each step leaves part of the next one's sums here */
  int carried;             /* whether the step before did so, with the same filters */
} fl_partitions;

/* One output of a resampler: `used` taps from sample `taps` of the table, oldest input first,
 * times the inputs from `first` on. */
typedef struct {
  ptrdiff_t first, taps, used;
} fl_phase;

/* The outputs of a resampler repeat their taps every `period`, `advance` inputs further on. */
typedef struct {
  ptrdiff_t period, advance;
  ptrdiff_t pitch;      /* each output's taps are padded with zeros to this multiple of `width` */
  const fl_phase* rows; /* period + width of them */
  /* For `bands` in resampling.h, one for each vector of a period's outputs, the last moved back to
   * end with the period. Its `used` inputs each have a vector of taps, zero where they reach no
   * output. */
  const fl_phase* bands;
} fl_phases;

typedef enum {
  FL_BOOL,
  FL_INT8,
  FL_UINT8,
  FL_INT16,
  FL_UINT16,
  FL_INT32,
  FL_UINT32,
  FL_INT64,
  FL_UINT64,
  FL_FLOAT16,
  FL_FLOAT32,
  FL_FLOAT64
} fl_type;

/* The caller's samples, frames by channels. Strides are in bytes and may be anything. */
typedef struct {
  char* data;
  ptrdiff_t frames, channels, frame_stride, channel_stride;
  fl_type type;
  int swapped; /* the other byte order */
} fl_view;

typedef struct {
  ptrdiff_t sample_bytes;
  ptrdiff_t width;       /* samples per vector */
  ptrdiff_t tile_width;  /* outputs that `direct` makes at once */
  ptrdiff_t chain_taps;  /* the longest chain; see direct_order.hpp */
  ptrdiff_t leaf_points; /* the smallest transform; overlap-add needs twice this */
  /* The taps for which `fast_direct` is a fast FIR, from this many outputs on. All are 0 if none.
   */
  ptrdiff_t fewest_fast_taps, most_fast_taps, fewest_fast_outputs;

  /* y[i] = the sum of the terms at i, for i < count. The terms all have one count of taps, and are
   * read from x[1 - taps] to x[count - 1], or to x[width - 1] if that is further. An output's bits
   * depend on its own samples and the taps alone. They stay the same if taps that meet only zeros
   * are left out, where each cut is at a multiple of `chain_taps`, leaves out at least that many,
   * and leaves twice that many. */
  void (*direct)(const fl_term* terms, int term_count, void* y, ptrdiff_t count, fl_ahead ahead);
  /* The same, to the bit, for each channel of y. Both views have the table's type, with their
   * channels side by side. Frames narrower than a vector are packed, and at least `tile_width` of
   * them. Reads the tap_count - 1 frames before x too.
   *
   * `imaginary_taps` may be NULL. If not, channels are (real, imaginary) pairs, and must be as
   * narrow frames are. The bits are those of `direct` with the output's own plane as its first
   * term. */
  void (*direct_frames)(const fl_view* x, const fl_view* y, const void* taps,
                        const void* imaginary_taps, ptrdiff_t tap_count);
  /* Those two with no promise about the bits, which for some filters is faster. */
  void (*fast_direct)(const fl_term* terms, int term_count, void* y, ptrdiff_t count,
                      fl_ahead ahead);
  void (*fast_frames)(const fl_view* x, const fl_view* y, const void* taps,
                      const void* imaginary_taps, ptrdiff_t tap_count);

  /* `points` is a power of two, and `table` has fft_table_bytes(points) bytes. */
  size_t (*fft_table_bytes)(ptrdiff_t points);
  void (*fft_plan)(fl_fft* fft, ptrdiff_t points, void* table);

  /* The taps, at most half a span, as `overlap_add` wants them. `work` has 2 * points samples. */
  size_t (*block_spectrum_bytes)(ptrdiff_t points);
  void (*block_spectrum)(const fl_fft* fft, const void* const taps[2], int planes, ptrdiff_t count,
                         void* work, void* spectrum);
  /* (y, tail_out) = x * taps + tail_in. Returns 0, with no output written, if the sum of squares
   * of x is NaN or above the limit. */
  int (*overlap_add)(const fl_block* block);

  /* The three steps apart: transform, sum products, and transform back. */

  /* The taps, at most a span, with the scale factor of the round trip. */
  void (*taps_spectrum)(const fl_fft* fft, const void* const taps[2], int planes, ptrdiff_t count,
                        void* work, fl_slot to);
  /* The halves of `overlap_add`. The first reads x, and returns as that does. */
  int (*block_forward)(const fl_block* block, fl_slot to);
  void (*block_inverse)(const fl_block* block, const fl_products* products);
  /* Transforms x. Returns 1 if this share met a sample beyond the limit. */
  int (*window_forward)(const fl_window* window, fl_slot to, fl_share share);
  void (*sum_partitions)(const fl_partitions* partitions, fl_share share);
  /* Writes y: the inverse of the products or, if they are NULL, of the sums in the work area. */
  void (*window_inverse)(const fl_window* window, const fl_products* products, fl_share share);

  /* y = x, with zeros for the outliers: samples that are not within +-limit. */
  void (*drop_outliers)(const void* x, void* y, ptrdiff_t count, double limit);
  /* y[i] += taps[i + shift - p] * x[p], for every outlier x[p] and every tap that exists. */
  void (*add_outliers)(const void* x, ptrdiff_t x_count, const void* taps, ptrdiff_t tap_count,
                       void* y, ptrdiff_t y_count, ptrdiff_t shift, double limit);

  /* The outputs from `row` on, summed over the terms, whose taps are tables and whose counts are
   * ignored. `origin` is added to every `first`. Reads, but does not use, the inputs under the
   * padding. */
  void (*polyphase)(const fl_phases* phases, const fl_term* terms, int term_count, ptrdiff_t row,
                    ptrdiff_t origin, void* y, ptrdiff_t count);

  /* Between a view and rows of samples, one per channel, `pitch` samples apart. `gather` converts
   * from any type; `scatter` to any but bool: integers are rounded half to even and
   * saturated, and NaN becomes 0. */
  void (*gather)(const fl_view* view, void* rows, ptrdiff_t pitch);
  void (*scatter)(const fl_view* view, const void* rows, ptrdiff_t pitch);

  /* y += x. */
  void (*add)(const void* x, void* y, ptrdiff_t count);
  /* y = -x. */
  void (*negate)(const void* x, void* y, ptrdiff_t count);
  /* y = y * y_scale + x * x_scale, in double precision. x may be NULL, for zeros. */
  void (*blend)(const void* x, double x_scale, void* y, double y_scale, ptrdiff_t count);
  /* y[i] = old[i] + (y[i] - old[i]) * (done + i) / length. */
  void (*cross_fade)(const void* old, void* y, ptrdiff_t count, ptrdiff_t done, ptrdiff_t length);
  /* The sum of |x|, in double precision. */
  double (*magnitude)(const void* x, ptrdiff_t count);
  /* sums[l] += sign * the sum over n < count of x[n + l] * y[n], for l < lags. */
  void (*lag_sums)(const void* x, const void* y, ptrdiff_t count, double sign, double* sums,
                   ptrdiff_t lags);
  /* y[i] = scale * x[count - 1 - i]. */
  void (*reverse)(const void* x, void* y, ptrdiff_t count, double scale);
  /* The largest |x|, or NaN if there is one. */
  double (*peak)(const void* x, ptrdiff_t count);
  /* Keeps the multiply-add units full, touching no memory. Returns how many it did. */
  double (*spin)(ptrdiff_t rounds);
} fl_kernels;

/* Instruction sets are numbered from 0, the baseline, upward. */
int fl_instruction_set_count(void);
const char* fl_instruction_set_name(int index);
int fl_instruction_set_runs_here(int index);
const fl_kernels* fl_kernels_for(int index, int double_precision);
/* The processor's name, or "" where the processor does not tell. */
void fl_cpu_name(char name[49]);
/* The sizes of one core's three levels of data cache, or 0 where they are not known. */
void fl_cache_bytes(ptrdiff_t bytes[3]);

/* Sets this thread's floating-point mode for the kernels, and returns the one to restore. */
uint64_t fl_enter_float_mode(int flush_subnormals);
void fl_leave_float_mode(uint64_t previous);

#ifdef __cplusplus
}
#endif
#endif
