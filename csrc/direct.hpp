// Direct form: y[i] = sum over k of taps[k] * x[i - k], in the order of direct_order.hpp.
//
// Lanes hold neighbouring outputs, and a tile of such vectors stays in registers while a chain of
// taps goes by. No tap is ever padded, so a NaN reaches only the outputs that it should.
#pragma once

#include "direct_few.hpp"

namespace {

constexpr int tile_vectors = vector_registers == 32 ? 16 : vector_bytes == 32 ? 12 : 8;
constexpr int straddled_vectors = 12;  // each has a sum for both chains

// How far apart a channel's samples lie: `Stride` samples, or if that is 0, `stride`. Paired frames
// are of complex samples, and their two terms are a filter's real and imaginary parts.
template <int Stride, bool Paired = false>
struct Spacing {
  static constexpr bool paired = Paired;
  static constexpr Index stride = Stride;
  static FL_INLINE const Sample* after(const Sample* x, int frames) { return x + frames * stride; }
};

template <bool Paired>
struct Spacing<0, Paired> {
  static constexpr bool paired = Paired;
  Index stride;
  FL_INLINE const Sample* after(const Sample* x, int frames) const {
    return opaque(x + frames * stride);
  }
};

using Adjacent = Spacing<1>;

// Sums of `Vectors` vectors of outputs, for `Chains` neighbouring chains at once. A tile's vectors
// start `pitch` frames apart, and the taps of a group lie `spacing` apart.
template <int Vectors, int Chains = 1, int Pitch = width>
struct Tile {
  static constexpr int vectors = Vectors, chains = Chains, pitch = Pitch, spacing = Pitch;
  Index chain_taps = 0;
  Vector sum[Chains][Vectors] = {};

  FL_INLINE void add(int chain, int v, int j, Vector tap, Vector in) {
    if (v + j >= 0 && v + j < Vectors) sum[chain][v + j] = multiply_add(tap, in, sum[chain][v + j]);
  }
  // Multiplies pairs by -i after the first term, and by i after the second, which so adds i times
  // its products. Both are exact.
  FL_INLINE void turn(int term) {
    const Vector signs = term ? -pair_signs() : pair_signs();
    FL_UNROLL for (auto& chain : sum) {
      FL_UNROLL for (Vector& v : chain)
        v = multiply_add(shuffle<Flip<1>>(v), signs, Vector{});
    }
  }
  // Starts y, or adds to it.
  template <class Samples>
  FL_INLINE void write(Sample* y, Samples layout, bool starts) const {
    auto put = [&](auto first) {
      FL_UNROLL for (int v = 0; v < Vectors; v++, y = const_cast<Sample*>(layout.after(y, pitch))) {
        Vector total = first.value ? sum[0][v] : load(y) + sum[0][v];
        FL_UNROLL for (int chain = 1; chain < Chains; chain++)
          total += sum[chain][v];
        store(y, total);
      }
    };
    if (starts) put(Constant<1>{});
    else put(Constant<0>{});
  }
};

// Both chains of a straddled filter. The second row of sums straddles the first, so taps half a
// vector apart share their loads too.
template <int Vectors>
struct StraddledTile {
  static constexpr int vectors = Vectors, chains = 1, pitch = width, spacing = width / 2,
                       chain_taps = 0;
  Vector sum[2 * vectors + 1] = {};  // sum[p] starts at output (p - 1) * spacing

  FL_INLINE void add(int, int v, int j, Vector tap, Vector in) {
    const int p = 2 * v + j + 1;
    if (p >= 0 && p <= 2 * vectors) sum[p] = multiply_add(tap, in, sum[p]);
  }
  FL_INLINE Vector result(int v) const {
    return sum[2 * v + 1] + shuffle<Middle>(sum[2 * v], sum[2 * v + 2]);
  }
};

// Taps r, r + spacing ... r + (Group - 1) * spacing, for each r from `begin` to `end`.
template <int Group, class Sums, class Samples>
FL_INLINE void add_groups(Sums& sums, Samples layout, const Sample* x, const Sample* taps,
                          Index begin, Index end, fl_ahead ahead) {
  constexpr int earliest = -(((Group - 1) * Sums::spacing + Sums::pitch - 1) / Sums::pitch);
  constexpr int share =
      (Sums::vectors * vector_bytes / Sums::spacing + line_bytes - 1) / line_bytes * line_bytes;
  for (Index r = begin; r < end; r++) {
    if (Sums::vectors >= 8 && ahead.input) {
      FL_UNROLL for (int i = 0; i < share; i += line_bytes) {
        prefetch<1>(ahead.input, r * share + i);
        prefetch<1>(ahead.output, r * share + i);
      }
    }
    FL_UNROLL for (int chain = 0; chain < Sums::chains; chain++) {
      const Index k = r + chain * sums.chain_taps;
      const Sample* from = x + (earliest * Sums::pitch - k) * layout.stride;
      Vector tap[Group];
      FL_UNROLL for (int j = 0; j < Group; j++)
        tap[j] = spread(taps[k + j * Sums::spacing]);
      FL_UNROLL for (int v = earliest; v < Sums::vectors;
                     v++, from = layout.after(from, Sums::pitch)) {
        // A straddling sum starts half a vector before the tile, and so before the filter's reach.
        const bool overhangs = v * Sums::pitch + (Group - 1) * Sums::spacing < 0;
        Vector in = overhangs ? load_upper_half(from) : load(from);
        if (Group > 1 && Sums::vectors > 1) pin(in);
        FL_UNROLL for (int j = 0; j < Group; j++)
          sums.add(chain, v, j, tap[j], in);
      }
    }
  }
}

// A last step, of at most Group * spacing taps: its first few groups are one tap larger.
template <int Group, class Sums, class Samples>
FL_INLINE void add_last(Sums& sums, Samples layout, const Sample* x, const Sample* taps,
                        Index count, Index residues, fl_ahead ahead) {
  if constexpr (Group > 0) {
    const Index full = count - (Group - 1) * Sums::spacing;
    add_groups<Group>(sums, layout, x, taps, greater(full - Sums::spacing, 0),
                      lesser(full, residues), ahead);
    add_last<Group - 1>(sums, layout, x, taps, count, residues, ahead);
  }
}

template <class Sums, class Samples>
FL_INLINE void add_chain(Sums& sums, Samples layout, const Sample* x, const Sample* taps,
                         Index count, Index residues, fl_ahead ahead) {
  for (; !is_last_step(count); count -= step_taps, taps += step_taps) {
    add_groups<usual_group>(sums, layout, x, taps, 0, width, fl_ahead{});
    x -= step_taps * layout.stride;
  }
  add_last<largest_group>(sums, layout, x, taps, count, residues, ahead);
}

// Chains of the usual length from tap `first` on, as many at a time as fit. Returns the tap that
// follows them. A large tile leaves its last chain, during which it fetches ahead.
template <int Vectors, int Chains, class Samples>
FL_INLINE Index add_whole_chains(const fl_term* terms, int term_count, Samples layout, Index at,
                                 Sample* y, Index first) {
  const Index length = chain_taps(terms[0].count);
  for (Index left = terms[0].count - first - Chains * length;
       left > width || (left == 0 && Chains > 1); left -= Chains * length) {
    Tile<Vectors, Chains> sums{length};
    for (int t = 0; t < term_count; t++) {
      const Sample* x = samples(terms[t].x) + at - first * layout.stride;
      const Sample* taps = samples(terms[t].taps) + first;
      for (Index k = 0; k < length; k += step_taps, x -= step_taps * layout.stride) {
        // A long filter and its input outgrow the first-level cache.
        FL_UNROLL for (int i = 0; Chains == 1 && i < step_taps * sample_bytes; i += line_bytes) {
          prefetch<1>(x, i - 2 * step_taps * sample_bytes);
          prefetch<1>(taps + k, i + step_taps * sample_bytes);
        }
        add_groups<usual_group>(sums, layout, x, taps + k, 0, width, fl_ahead{});
      }
      if constexpr (Samples::paired) sums.turn(t);
    }
    sums.write(y, layout, first == 0);
    first += Chains * length;
  }
  if constexpr (Chains > 2)
    return add_whole_chains<Vectors, Chains / 2>(terms, term_count, layout, at, y, first);
  return first;
}

// One tile, whose first output is `at` samples into y and into each term's x.
template <int Vectors, class Samples>
FL_INLINE void sum_tile(const fl_term* terms, int term_count, Samples layout, Index at, Sample* y,
                        fl_ahead ahead) {
  constexpr int chains = Vectors >= 8 ? 1 : lesser(8 / Vectors, 4);
  const Index first = add_whole_chains<Vectors, chains>(terms, term_count, layout, at, y + at, 0);
  for_each_chain(terms[0].count, first, [&](Chain chain) __attribute__((always_inline)) {
    Tile<Vectors> sums;
    for (int t = 0; t < term_count; t++) {
      add_chain(sums, layout, samples(terms[t].x) + at - chain.first * layout.stride,
                samples(terms[t].taps) + chain.first, chain.count, chain.residues, ahead);
      if constexpr (Samples::paired) sums.turn(t);
    }
    sums.write(y + at, layout, chain.first == 0);
  });
}

FL_INLINE fl_ahead moved_on(fl_ahead ahead, Index count) {
  if (!ahead.input) return {};
  return {ahead.input + count * sample_bytes, ahead.output + count * sample_bytes};
}

// For loops that always fetch: with no hint, they fetch what they are about to use.
FL_INLINE fl_ahead or_in_hand(fl_ahead ahead, const void* x, const void* y) {
  return ahead.input ? ahead : fl_ahead{moved(x, 0), moved(y, 0)};
}

template <int Vectors>
FL_NOINLINE void straddled_tiles(const fl_term* terms, int term_count, Sample* y, Index at,
                                 Index end, fl_ahead ahead) {
  for (; at < end; at += Vectors * width) {
    StraddledTile<Vectors> sums;
    for (int t = 0; t < term_count; t++)
      add_last<straddled_group>(sums, Adjacent{}, samples(terms[t].x) + at, samples(terms[t].taps),
                                terms[t].count, sums.spacing, moved_on(ahead, at));
    FL_UNROLL for (int v = 0; v < sums.vectors; v++)
      store(y + at + v * width, sums.result(v));
  }
}

// Outputs from `at` to `end`, a whole number of tiles.
template <int Vectors>
FL_NOINLINE void direct_tiles(const fl_term* terms, int term_count, Sample* y, Index at, Index end,
                              fl_ahead ahead) {
  if (Vectors >= 8 && is_straddled(terms[0].count))
    return straddled_tiles<8>(terms, term_count, y, at, end, ahead);
  if (term_count == 1 && is_one_chain(terms[0].count)) {
    // With so few taps in a tile, walking through terms and chains would show.
    const fl_term term = terms[0];
    for (; at < end; at += Vectors * width) {
      Tile<Vectors> sums;
      add_chain(sums, Adjacent{}, samples(term.x) + at, samples(term.taps), term.count, width,
                moved_on(ahead, at));
      sums.write(y + at, Adjacent{}, true);
    }
  }
  for (; at < end; at += Vectors * width)
    sum_tile<Vectors>(terms, term_count, Adjacent{}, at, y, moved_on(ahead, at));
}

// With 5 to 8 taps in vectors of 8 or more, no two taps share a load, and many loads span two cache
// lines. So this tile loads two vectors a piece apart, and slides them to make most of those
// between. It reads up to three samples before the filter's reach.
constexpr bool slides(Index taps) {
  return piece_width == 4 && width >= 8 && taps > piece_width && taps <= 2 * piece_width;
}
constexpr int sliding_vectors = 4;

FL_NOINLINE void sliding_tiles(fl_term term, Sample* y, Index at, Index end, fl_ahead ahead) {
  for (; at < end; at += sliding_vectors * width) {
    for (int i = 0; ahead.input && i < sliding_vectors * vector_bytes; i += line_bytes) {
      prefetch<1>(ahead.input, at * sample_bytes + i);
      prefetch<1>(ahead.output, at * sample_bytes + i);
    }
    const Sample* x = samples(term.x) + at;
    Tile<sliding_vectors> sums;
    Vector early[sliding_vectors], late[sliding_vectors];
    FL_UNROLL for (int v = 0; v < sliding_vectors; v++)
      early[v] = load(x + v * width);
    FL_UNROLL for (int first = 0; first < 2 * piece_width; first += piece_width) {
      FL_UNROLL for (int v = 0; v < sliding_vectors; v++)
        late[v] = early[v], early[v] = load(x + v * width - first - piece_width), pin(early[v]);
      auto add_tap = [&](auto shift) {
        const int k = first + shift.value;
        if (k > piece_width && k >= term.count) return;
        const Vector tap = spread(samples(term.taps)[k]);
        FL_UNROLL for (int v = 0; v < sliding_vectors; v++)
          sums.add(0, v, 0, tap,
                   shift.value == 1 ? load(x + v * width - k)
                                    : shuffle<Slide<shift.value % piece_width>>(early[v], late[v]));
      };
      add_tap(Constant<0>{}), add_tap(Constant<1>{}), add_tap(Constant<2>{}),
          add_tap(Constant<3>{});
    }
    sums.write(y + at, Adjacent{}, true);
  }
}

// Outputs from `at` on, in ever smaller tiles. A last tile steps back over outputs already made
// when that is cheaper than the smaller ones.
template <int Vectors>
FL_INLINE void direct_from(const fl_term* terms, int term_count, Sample* y, Index at, Index count,
                           fl_ahead ahead) {
  constexpr Index size = Vectors * width;
  const Index left = (count - at) % size;
  if (count - at >= size) direct_tiles<Vectors>(terms, term_count, y, at, count - left, ahead);
  if (left == 0) return;
  if (Vectors == 1 || (count >= size && 8 * left > (Vectors >= 8 ? 6 : 4) * size))
    direct_tiles<Vectors>(terms, term_count, y, count - size, count, fl_ahead{});
  else if constexpr (Vectors > 1)
    direct_from<(Vectors > 8 ? 8 : Vectors / 2)>(terms, term_count, y, count - left, count, ahead);
}

void direct(const fl_term* terms, int term_count, void* output, Index count, fl_ahead ahead) {
  Sample* y = samples(output);
  if (term_count == 0 || terms[0].count == 0) return void(memset(y, 0, count * sample_bytes));
  if (count < width) {
    Sample lanes[width];
    if (count) direct_tiles<1>(terms, term_count, lanes, 0, width, fl_ahead{});
    for (Index i = 0; i < count; i++) y[i] = lanes[opaque(i)];
    return;
  }
  const Index taps = terms[0].count;
  if (count >= 48 * width && term_count == 1 && is_few(taps) && !slides(taps)) {
    const Sample* x = samples(terms[0].x);
    return few_taps(
        {x, samples(terms[0].taps), nullptr, y, taps, count, 1, or_in_hand(ahead, x, y)});
  }
  Index at = 0;
  // Aligned stores repay a first small tile only if there are many of them for each tap.
  if (count >= 48 * width && (count >= 48 * taps || is_straddled(taps))) {
    direct_tiles<2>(terms, term_count, y, 0, 2 * width, fl_ahead{});
    at = 2 * width - reinterpret_cast<uintptr_t>(y) % vector_bytes / sample_bytes;
    if (is_straddled(taps)) {
      const Index end = count - (count - at) % (straddled_vectors * width);
      straddled_tiles<straddled_vectors>(terms, term_count, y, at, end, ahead);
      at = end;
    } else if (term_count == 1 && slides(taps)) {  // whose early reads are now in x
      const Index end = count - (count - at) % (sliding_vectors * width);
      sliding_tiles(terms[0], y, at, end, ahead);
      at = end;
    }
  }
  direct_from<tile_vectors>(terms, term_count, y, at, count, ahead);
}

}  // namespace
