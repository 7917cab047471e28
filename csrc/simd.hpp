// The vector type that every kernel is written over, and all that differs between instruction sets.
//
// Everything here and in the other headers has internal linkage. Each instruction set's copy must
// stay in its own object file, or the linker could hand AVX code to the baseline. No C++
// standard header is included, as Microsoft's refuse all but a recent clang.
#pragma once

#include <string.h>

#include "firlane.h"

#if defined(__AVX2__)
#include <immintrin.h>
#endif

#define FL_INLINE inline __attribute__((always_inline))
#define FL_NOINLINE __attribute__((noinline))
#define FL_UNROLL _Pragma("GCC unroll 32")

namespace {

using Index = ptrdiff_t;

#if defined(__AVX512F__)
constexpr int vector_bytes = 64, vector_registers = 32;
#elif defined(__AVX2__)
constexpr int vector_bytes = 32, vector_registers = 16;
#elif defined(__aarch64__)
constexpr int vector_bytes = 16, vector_registers = 32;
#else
constexpr int vector_bytes = 16, vector_registers = 16;
#endif

// Shuffles are cheapest within a 16-byte piece of a vector, or on whole pieces.
constexpr int piece_bytes = 16;
constexpr int line_bytes = 64;

// kernels.cpp is compiled once for each sample type.
using Sample = FL_SAMPLE;
constexpr int sample_bytes = sizeof(Sample);
constexpr int width = vector_bytes / sample_bytes;
constexpr int piece_width = piece_bytes / sample_bytes;

typedef Sample Vector __attribute__((vector_size(vector_bytes)));
using Mask = decltype(Vector{} < Vector{});

template <int Value>
struct Constant {
  static constexpr int value = Value;
};

// Calls body(Constant<i>{}) for each i from `First` to before `End`.
template <int First, int End, class Body>
FL_INLINE void for_each_constant(Body body) {
  if constexpr (First < End) body(Constant<First>{}), for_each_constant<First + 1, End>(body);
}

constexpr Index lesser(Index a, Index b) { return a < b ? a : b; }
constexpr Index greater(Index a, Index b) { return a > b ? a : b; }

FL_INLINE const Sample* samples(const void* data) { return static_cast<const Sample*>(data); }
FL_INLINE Sample* samples(void* data) { return static_cast<Sample*>(data); }

typedef Sample LooseVector __attribute__((vector_size(vector_bytes), aligned(1), may_alias));
FL_INLINE Vector load(const void* from) { return *static_cast<const LooseVector*>(from); }
FL_INLINE void store(void* to, Vector v) { *static_cast<LooseVector*>(to) = v; }

FL_INLINE Vector spread(Sample value) { return value - Vector{}; }
FL_INLINE Vector spread(Vector v) { return v; }

// Holds a value in a register, where the compiler would load it again for each use.
FL_INLINE void pin(Vector& v) {
#if defined(__x86_64__)
  asm("" : "+v"(v));
#elif defined(__aarch64__)
  asm("" : "+w"(v));
#else
  (void)v;
#endif
}

// Hides a value from the optimiser, which would otherwise keep a counter for each address made from
// it, and run out of registers.
template <class Value>
FL_INLINE Value opaque(Value value) {
  asm("" : "+r"(value));
  return value;
}

// Goes through an integer, because the result may lie outside any array.
FL_INLINE char* moved(const void* base, Index bytes) {
  return reinterpret_cast<char*>(reinterpret_cast<uintptr_t>(base) + bytes);
}

template <class Byte>
FL_INLINE void advance(Byte*& pointer, Index bytes) {
  pointer = opaque(moved(pointer, bytes));
}

// Prefetches stall if many come together, so callers spread them through their arithmetic.
template <int CacheLevel>
FL_INLINE void prefetch(const void* base, Index offset) {
  __builtin_prefetch(moved(base, offset), 0, 4 - CacheLevel);
}

// a * b + c. Spelled out, as compilers do not always fuse a product that is used twice.
FL_INLINE Vector multiply_add(Vector a, Vector b, Vector c) {
#if defined(__AVX512F__)
  if constexpr (sample_bytes == 4) return (Vector)_mm512_fmadd_ps((__m512)a, (__m512)b, (__m512)c);
  return (Vector)_mm512_fmadd_pd((__m512d)a, (__m512d)b, (__m512d)c);
#elif defined(__AVX2__)
  if constexpr (sample_bytes == 4) return (Vector)_mm256_fmadd_ps((__m256)a, (__m256)b, (__m256)c);
  return (Vector)_mm256_fmadd_pd((__m256d)a, (__m256d)b, (__m256d)c);
#else
  return a * b + c;
#endif
}

// c - a * b.
FL_INLINE Vector multiply_subtract(Vector a, Vector b, Vector c) {
#if defined(__AVX512F__)
  if constexpr (sample_bytes == 4) return (Vector)_mm512_fnmadd_ps((__m512)a, (__m512)b, (__m512)c);
  return (Vector)_mm512_fnmadd_pd((__m512d)a, (__m512d)b, (__m512d)c);
#elif defined(__AVX2__)
  if constexpr (sample_bytes == 4) return (Vector)_mm256_fnmadd_ps((__m256)a, (__m256)b, (__m256)c);
  return (Vector)_mm256_fnmadd_pd((__m256d)a, (__m256d)b, (__m256d)c);
#else
  return c - a * b;
#endif
}

// A vector whose 16-byte pieces lie `stride` bytes apart.
FL_INLINE Vector load_pieces(const char* from, [[maybe_unused]] Index stride) {
#if defined(__AVX2__)
  auto piece = [&](int i) {
    return _mm_loadu_ps(reinterpret_cast<const float*>(from + i * stride));
  };
#endif
#if defined(__AVX512F__)
  __m512 v = _mm512_insertf32x4(_mm512_castps128_ps512(piece(0)), piece(1), 1);
  return (Vector)_mm512_insertf32x4(_mm512_insertf32x4(v, piece(2), 2), piece(3), 3);
#elif defined(__AVX2__)
  return (Vector)_mm256_insertf128_ps(_mm256_castps128_ps256(piece(0)), piece(1), 1);
#else
  return load(from);
#endif
}

// The upper half of the vector at `from`, in both halves. The lower half is not read.
FL_INLINE Vector load_upper_half(const Sample* from) {
#if defined(__AVX512F__)
  return (Vector)_mm512_maskz_broadcast_f64x4(255,
                                              _mm256_loadu_pd((const double*)(from + width / 2)));
#else
  Vector v;
  for (int lane = 0; lane < width; lane++) v[lane] = from[lane | width / 2];
  return v;
#endif
}

FL_INLINE void store_pieces(char* to, [[maybe_unused]] Index stride, Vector v) {
#if defined(__AVX2__)
  auto put = [&](int i, __m128 piece) {
    _mm_storeu_ps(reinterpret_cast<float*>(to + i * stride), piece);
  };
#endif
#if defined(__AVX512F__)
  put(0, _mm512_maskz_extractf32x4_ps(15, (__m512)v, 0));
  put(1, _mm512_maskz_extractf32x4_ps(15, (__m512)v, 1));
  put(2, _mm512_maskz_extractf32x4_ps(15, (__m512)v, 2));
  put(3, _mm512_maskz_extractf32x4_ps(15, (__m512)v, 3));
#elif defined(__AVX2__)
  put(0, _mm256_castps256_ps128((__m256)v));
  put(1, _mm256_extractf128_ps((__m256)v, 1));
#else
  store(to, v);
#endif
}

// Lane i of the result is lane Pattern::source(i) of a followed by b.
template <class Pattern, int... Lane>
FL_INLINE Vector shuffle(Vector a, Vector b) {
  if constexpr (sizeof...(Lane) < width) {
    return shuffle<Pattern, Lane..., sizeof...(Lane)>(a, b);
  } else {
#if defined(__clang__)
    return __builtin_shufflevector(a, b, Pattern::source(Lane)...);
#else
    return __builtin_shuffle(a, b, Mask{Pattern::source(Lane)...});
#endif
  }
}

// Both lanes of each pair take its even (or odd) one. From memory, x86 does this as a plain load.
template <int Odd>
struct Duplicate {
  static constexpr int source(int lane) { return lane / 2 * 2 + Odd; }
};

template <int Odd>
FL_INLINE Vector duplicate(const Vector& v) {
#if defined(__AVX2__)
  if constexpr (sample_bytes == 4) {
    Vector result;
    if (Odd) asm("vmovshdup %1, %0" : "=v"(result) : "m"(v));
    else asm("vmovsldup %1, %0" : "=v"(result) : "m"(v));
    return result;
  }
#endif
  return shuffle<Duplicate<Odd>>(v, v);
}

}  // namespace
