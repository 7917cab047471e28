// The fast direct form of a whole-number change of rate.
//
// A band puts neighbouring outputs in the lanes: each input is broadcast and multiplied by a vector
// of the taps that it meets. Loads bound this, so several periods, of one row or more, share each
// vector of taps, and two neighbouring bands share the inputs that both of them meet:
//
//   inputs   [ older band alone ][ both ][ newer band alone ]
//
// Whatever the tile, an output adds its products oldest first, so its bits are the same.
#pragma once

#include "resampling.h"
#include "shuffles.hpp"

namespace {

// Goes through periods `first` to `end` of one row after another.
struct PeriodWalk {
  Index first, end, period, row;

  FL_INLINE void step() {
    if (++period == end) period = first, row++;
  }
};

// Some periods side by side. It copies what it needs of the job, which a store might alias.
template <int Terms, int Periods>
class BandTiles {
 public:
  FL_INLINE BandTiles(const fl_bands& job, PeriodWalk& walk)
      : bands(job.phases->bands), length(job.phases->period), far_y(job.far_y) {
    FL_UNROLL for (int p = 0; p < Periods; p++, walk.step()) {
      const Index at = walk.row * job.x_pitch + walk.period * job.phases->advance + job.origin;
      FL_UNROLL for (int t = 0; t < Terms; t++)
        x[t][p] = opaque(samples(job.terms[t].x) + at), tables[t] = samples(job.terms[t].taps);
      y[p] = samples(job.y) + walk.row * job.y_pitch + walk.period * length;
    }
    ahead = Periods * (job.phases->advance - bands->first) + bands->first;
  }

  // One band, or two that share their inputs.
  template <int Bands>
  FL_INLINE void make(Index band) {
    const fl_phase &older = bands[band], &newer = bands[band + Bands - 1];
    const Index older_end = older.first + older.used;
    Vector sum[Bands][Periods] = {};
    FL_UNROLL for (int t = 0; t < Terms; t++) {
      const Sample* taps[2] = {tables[t] + older.taps, tables[t] + newer.taps};
      Index k = older.first;
      if constexpr (Bands == 2) {
        add<0, 1>(t, k, lesser(newer.first, older_end), taps, sum);
        k = newer.first;
      }
      add<0, Bands>(t, k, older_end, taps, sum);
      if constexpr (Bands == 2) add<1, 2>(t, k, newer.first + newer.used, taps, sum);
    }
    finish<Bands>(band, sum);
  }

  // Bands that share nothing. With one period, only so are there sums enough to hide the latency.
  template <int Bands>
  FL_INLINE void make_apart(Index band) {
    const fl_phase* each = bands + band;
    Index common = each->used;
    FL_UNROLL for (int b = 1; b < Bands; b++)
      common = lesser(common, each[b].used);
    Vector sum[Bands][Periods] = {};
    FL_UNROLL for (int t = 0; t < Terms; t++) {
      auto add_input = [&](int b, Index k) {
        const Vector tap = load(tables[t] + each[b].taps + k * width);
        sum[b][0] = multiply_add(spread(x[t][0][each[b].first + k]), tap, sum[b][0]);
      };
      for (Index k = 0; k < common; k++) {
        FL_UNROLL for (int b = 0; b < Bands; b++)
          add_input(b, k);
      }
      FL_UNROLL for (int b = 0; b < Bands; b++)
        for (Index k = common; k < each[b].used; k++) add_input(b, k);
    }
    finish<Bands>(band, sum);
  }

  Vector total = {};  // of the outputs: finite only if they all are

 private:
  // Periods side by side are streams too short for the processor to learn, so a full tile fetches
  // its share of the periods that come next.
  static constexpr bool fetches = Periods == FL_BAND_PERIODS;

  // Adds the inputs from k to `end` to the sums of bands `From` to `To`.
  template <int From, int To>
  FL_INLINE void add(int t, Index& k, Index end, const Sample** taps, Vector (*sum)[Periods]) {
    for (; k < end; k++) {
      if (fetches && From == 0) prefetch<1>(x[t][0], (ahead + Periods * k) * sample_bytes);
      Vector tap[To];
      FL_UNROLL for (int b = From; b < To; b++)
        tap[b] = load(taps[b]), taps[b] += width;
      FL_UNROLL for (int p = 0; p < Periods; p++) {
        const Vector input = spread(x[t][p][k]);
        FL_UNROLL for (int b = From; b < To; b++)
          sum[b][p] = multiply_add(input, tap[b], sum[b][p]);
      }
    }
  }

  template <int Bands>
  FL_INLINE void finish(Index band, const Vector (*sum)[Periods]) {
    FL_UNROLL for (int b = 0; b < Bands; b++) {
      const Index at = lesser((band + b) * width, length - width);
      Vector subtotal = sum[b][0];
      FL_UNROLL for (int p = 0; p < Periods; p++) {
        store(y[p] + at, sum[b][p]);
        if (p) subtotal += sum[b][p];
      }
      total += subtotal;
    }
    if (!fetches || !far_y) return;
    FL_UNROLL for (int at = 0; at < Periods * Bands * vector_bytes; at += line_bytes)
      prefetch<1>(y[0], Periods * (length + band * width) * sample_bytes + at);
  }

  const fl_phase* bands;
  const Sample *x[Terms][Periods], *tables[Terms];
  Sample* y[Periods];
  Index length, ahead;
  bool far_y;
};

// Bands `first` to `end`, for so many groups of the walk's next periods.
template <int Terms, int Periods>
Vector sweep_bands(const fl_bands& job, Index first, Index end, PeriodWalk& walk, Index groups) {
  Vector total = {};
  for (; groups > 0; groups--) {
    BandTiles<Terms, Periods> tiles(job, walk);
    Index band = first;
    if constexpr (Periods == 1) {
      for (; band + 4 <= end; band += 4) tiles.template make_apart<4>(band);
      if (band + 2 <= end) tiles.template make_apart<2>(band), band += 2;
    } else {
      for (; band + 2 <= end; band += 2) tiles.template make<2>(band);
    }
    if (band < end) tiles.template make<1>(band);
    total += tiles.total;
  }
  return total;
}

template <int Terms>
FL_INLINE Vector sweep_periods(const fl_bands& job, Index first, Index end, PeriodWalk walk) {
  static constexpr decltype(&sweep_bands<Terms, 1>) sweeps[FL_BAND_PERIODS] = {
      sweep_bands<Terms, 1>, sweep_bands<Terms, 2>, sweep_bands<Terms, 3>,
      sweep_bands<Terms, 4>, sweep_bands<Terms, 5>, sweep_bands<Terms, 6>};
  Vector total = {};
  for (Index left = (walk.end - walk.first) * job.rows; left > 0;) {
    // One or two periods left over would be slow, so they share the last full group's.
    const Index most = FL_BAND_PERIODS, spare = left % most;
    const Index groups = left / most - (spare == 1 || spare == 2);
    const Index periods = groups > 0 ? most : left > most ? 4 : left;
    total += sweeps[periods - 1](job, first, end, walk, greater(groups, 1));
    left -= periods * greater(groups, 1);
  }
  return total;
}

// The bands before the first output's start a period late, and those after the last output's stop a
// period early. That makes up to three runs of bands, each with one range of periods.
int bands(const fl_bands* job, Index begin, Index end) {
  const Index length = job->phases->period, last = (end - 1) / length;
  const Index late = begin / width, early = (end - 1 - last * length) / width + 1;
  const Index cuts[] = {0, lesser(late, early), greater(late, early), (length + width - 1) / width};
  Vector total = {};
  for (int run = 0; run < 3; run++) {
    const Index band = cuts[run], from = band < late, to = last + (band < early);
    if (band == cuts[run + 1]) continue;
    const PeriodWalk walk = {from, to, from, 0};
    total += job->term_count == 1 ? sweep_periods<1>(*job, band, cuts[run + 1], walk)
                                  : sweep_periods<2>(*job, band, cuts[run + 1], walk);
  }
  return sum_lanes(total) * 0 == 0;
}

}  // namespace
