// Resampling at any ratio: y[j] = the sum over k of h(k, the fraction of t) * x[floor(t) + k].
//
// The taps are polynomials in the fraction, as in Farrow's structure (1988), but over short
// segments of it, so that a low degree is enough and the table stays in the first-level cache.
// Time is in fixed point, so it gathers no rounding error.
//
// In general, lanes hold the taps of one output, and `width` outputs are summed together.
//
// Between two clocks that nearly agree, the step is close to two samples of the doubled signal, and
// many outputs in a row share a segment. Each power's taps are then a fixed filter, with pairs of
// lanes across the outputs, and the polynomial is evaluated once on the filters' results.
#pragma once

#include "lane_sums.hpp"
#include "resampling.h"

namespace {

// Within a batch of outputs, a fraction has as many bits as a sample. The lanes of an integer
// vector then follow the fractions of `width` outputs exactly.
constexpr Index batch_outputs = 128;
constexpr int fraction_bits = 8 * sample_bytes;
constexpr int mantissa_bits = sample_bytes == 4 ? 23 : 52;
template <int SampleBytes>
struct Fixed {
  using Fraction = uint64_t;
  using Time = __uint128_t;
};
template <>
struct Fixed<4> {
  using Fraction = uint32_t;
  using Time = uint64_t;
};
using Fraction = Fixed<sample_bytes>::Fraction;
using Time = Fixed<sample_bytes>::Time;
typedef Fraction Fractions __attribute__((vector_size(vector_bytes)));

FL_INLINE Fraction shortened(uint64_t fraction) { return fraction >> (64 - fraction_bits); }

// Each lane's place in its segment. The bits become the mantissa of a number from 1 to 2.
FL_INLINE Vector places(Fractions fractions, int segment_bits) {
  const Fractions mantissas = fractions << segment_bits >> (fraction_bits - mantissa_bits);
  return (Vector)(mantissas | (Fractions)spread(1)) - spread(Sample(1.5));
}

// Vectors is the number of vectors of taps, or 0 to read it from `curve`.
template <int Degree, int Vectors>
FL_NOINLINE void any_batch(const fl_curve& curve, const Sample* x, Time time, Time step, Sample* y,
                           Index count) {
  const Index taps = Vectors ? Vectors * width : curve.taps;
  const Sample* table = samples(curve.table);
  const int shift = fraction_bits - curve.segment_bits;
  alignas(FL_ALIGNMENT) Sample place[batch_outputs];
  Fractions fractions;
  FL_UNROLL for (int i = 0; i < width; i++)
    fractions[i] = Fraction(time + i * step);
  for (Index j = 0; j < count; j += width, fractions += Fraction(width * step))
    store(place + j, places(fractions, curve.segment_bits));

  auto products = [&](Index j) {
    const Sample* in = x + Index(time >> fraction_bits);
    const Sample* powers = table + (Fraction(time) >> shift) * ((Degree + 1) * taps);
    const Vector at = spread(place[j]);
    time += step;
    Vector sum = {};
    for (Index k = 0; k < taps; k += width) {
      Vector tap = load(powers + Degree * taps + k);
      FL_UNROLL for (int power = Degree - 1; power >= 0; power--)
        tap = multiply_add(tap, at, load(powers + power * taps + k));
      sum = Vectors && k == 0 ? tap * load(in) : multiply_add(tap, load(in + k), sum);
    }
    return sum;
  };
  Index j = 0;
  for (; j + width <= count; j += width) {
    Vector sums[width];
    FL_UNROLL for (int i = 0; i < width; i++)
      sums[i] = products(j + i);
    store(y + j, sum_each(sums));
  }
  for (; j < count; j++) y[j] = sum_lanes(products(j));
}

template <int Degree>
void any_step(const fl_curve& curve, const Sample* x, fl_time time, fl_time step, Sample* y,
              Index count) {
  const auto batch = curve.taps == width       ? any_batch<Degree, 1>
                     : curve.taps == 3 * width ? any_batch<Degree, 3>
                                               : any_batch<Degree, 0>;
  for (Index done = 0; done < count; done += batch_outputs) {
    const fl_time start = fl_later(time, step, done);
    batch(curve, x + start.whole, shortened(start.fraction),
          Time(step.whole) << fraction_bits | shortened(step.fraction), y + done,
          lesser(count - done, batch_outputs));
  }
}

// Every pair of lanes holds from[0] and from[1].
FL_INLINE Vector spread_pair(const Sample* from) {
  typedef uint64_t Pairs __attribute__((vector_size(vector_bytes)));
  if constexpr (sample_bytes == 8) return load_pieces(reinterpret_cast<const char*>(from), 0);
  uint64_t pair;
  memcpy(&pair, from, sizeof pair);
  return (Vector)(Pairs{} + pair);
}

constexpr int steady_vectors(int degree) { return (degree + 2) * 4 <= vector_registers ? 4 : 2; }
constexpr int steady_tile(int degree) { return steady_vectors(degree) * width / 2; }

// At least a tile of outputs that lie two inputs apart, in one segment. The last tile steps back.
template <int Degree>
FL_NOINLINE void steady_run(const fl_curve& curve, const Sample* x, uint64_t fraction,
                            uint64_t drift, Sample* y, Index count) {
  constexpr int vectors = steady_vectors(Degree), tile = steady_tile(Degree);
  const Index taps = curve.taps;
  const Sample* powers =
      samples(curve.table) + (fraction >> (64 - curve.segment_bits)) * (Degree + 1) * taps;
  const Sample* rows[Degree + 1];
  FL_UNROLL for (int power = 0; power <= Degree; power++)
    rows[power] = opaque(powers + power * taps);
  const Sample slope = Sample(int64_t(drift << curve.segment_bits)) * Sample(0x1p-64);
  Vector lanes;
  FL_UNROLL for (int i = 0; i < width; i++)
    lanes[i] = slope * Sample(i / 2);
  for (Index next = 0; next < count; next += tile) {
    const Index j = lesser(next, count - tile);
    Vector sum[Degree + 1][vectors] = {};
    for (Index k = 0; k < taps; k = opaque(k + 2)) {
      Vector pair[Degree + 1];
      FL_UNROLL for (int power = 0; power <= Degree; power++)
        pair[power] = spread_pair(rows[power] + k);
      FL_UNROLL for (int v = 0; v < vectors; v++) {
        Vector in = load(x + 2 * j + k + v * width);
        pin(in);
        FL_UNROLL for (int power = 0; power <= Degree; power++)
          sum[power][v] = multiply_add(pair[power], in, sum[power][v]);
      }
    }
    const uint64_t within = (fraction + j * drift) << curve.segment_bits;
    Vector at = lanes + spread(Sample(int64_t(within ^ uint64_t(1) << 63)) * Sample(0x1p-64));
    FL_UNROLL for (int v = 0; v < vectors; v++, at += spread(slope * (width / 2))) {
      FL_UNROLL for (int power = Degree - 1; power >= 0; power--)
        sum[power][v] = multiply_add(sum[power + 1][v], at, sum[power][v]);
    }
    FL_UNROLL for (int v = 0; v < vectors; v += 2)
      store(y + j + v * width / 2, add_pairs(sum[0][v], sum[0][v + 1]));
  }
}

template <int Degree>
void interpolate_by(const fl_curve& curve, const Sample* x, fl_time time, fl_time step, Sample* y,
                    Index count) {
  const bool falls = step.fraction >> 63;
  const uint64_t speed = falls ? -step.fraction : step.fraction;
  const uint64_t segment = ~uint64_t(0) >> curve.segment_bits;  // the mask of a place
  if (step.whole + falls != 2 || speed > segment / (2 * steady_tile(Degree)))
    return any_step<Degree>(curve, x, time, step, y, count);
  while (count > 0) {
    const uint64_t room = (falls ? time.fraction : ~time.fraction) & segment;
    const Index run = speed ? lesser(Index(room / speed) + 1, count) : count;
    if (run < steady_tile(Degree)) any_step<Degree>(curve, x, time, step, y, run);
    else steady_run<Degree>(curve, x + time.whole, time.fraction, step.fraction, y, run);
    time = fl_later(time, step, run), y += run, count -= run;
  }
}

void interpolate(const fl_curve* curve, const void* x, fl_time time, fl_time step, void* y,
                 Index count) {
  const auto by_degree = curve->degree == 1   ? interpolate_by<1>
                         : curve->degree == 2 ? interpolate_by<2>
                                              : interpolate_by<3>;
  by_degree(*curve, samples(x), time, step, samples(y), count);
}

}  // namespace
