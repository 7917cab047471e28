// Which instruction sets this processor runs, and its floating-point mode. Compiled for the
// baseline.
#include <string.h>

#include "firlane.h"

#if defined(__x86_64__)
#include <cpuid.h>
#include <xmmintrin.h>
#endif

extern "C" const fl_kernels fl_baseline_float, fl_baseline_double;
#if defined(__x86_64__)
extern "C" const fl_kernels fl_avx2_float, fl_avx2_double, fl_avx512_float, fl_avx512_double;
#endif

namespace {

bool always() { return true; }

#if defined(__x86_64__)
bool has_all(unsigned bits, unsigned wanted) { return (bits & wanted) == wanted; }

// The processor must have the instructions, and the operating system must save their registers.
bool supports(unsigned extended_features, unsigned register_state) {
  unsigned a, b, c, d;
  if (!__get_cpuid(1, &a, &b, &c, &d) || !has_all(c, bit_OSXSAVE | bit_AVX | bit_FMA)) return false;
  if (!__get_cpuid_count(7, 0, &a, &b, &c, &d) || !has_all(b, extended_features)) return false;
  asm volatile("xgetbv" : "=a"(a), "=d"(d) : "c"(0));
  return has_all(a, register_state);
}

bool has_avx2() { return supports(bit_AVX2, 0x06); }
bool has_avx512() {
  return supports(bit_AVX2 | bit_AVX512F | bit_AVX512DQ | bit_AVX512BW | bit_AVX512VL, 0xe6);
}
#endif

const struct {
  const char* name;
  bool (*runs_here)();
  const fl_kernels* kernels[2];
} instruction_sets[] = {
    {"baseline", always, {&fl_baseline_float, &fl_baseline_double}},
#if defined(__x86_64__)
    {"avx2", has_avx2, {&fl_avx2_float, &fl_avx2_double}},
    {"avx512", has_avx512, {&fl_avx512_float, &fl_avx512_double}},
#endif
};

}  // namespace

int fl_instruction_set_count(void) { return sizeof instruction_sets / sizeof *instruction_sets; }
const char* fl_instruction_set_name(int index) { return instruction_sets[index].name; }
int fl_instruction_set_runs_here(int index) { return instruction_sets[index].runs_here(); }
const fl_kernels* fl_kernels_for(int index, int double_precision) {
  return instruction_sets[index].kernels[double_precision];
}

void fl_cpu_name(char name[49]) {
  memset(name, 0, 49);
#if defined(__x86_64__)
  unsigned words[4];
  for (unsigned i = 0; i < 3 && __get_cpuid(0x80000002 + i, words, words + 1, words + 2, words + 3);
       i++)
    memcpy(name + i * sizeof words, words, sizeof words);
#endif
}

// Subnormal numbers take a slow path in many processors, up to a hundred times the usual cost.
#if defined(__x86_64__)
uint64_t fl_enter_float_mode(int flush_subnormals) {
  constexpr unsigned control = 0xffc0, no_traps = 0x1f80, flush_inputs_and_results = 0x8040;
  const unsigned previous = _mm_getcsr();
  _mm_setcsr((previous & ~control) | no_traps | (flush_subnormals ? flush_inputs_and_results : 0));
  return previous;
}
void fl_leave_float_mode(uint64_t previous) { _mm_setcsr(unsigned(previous)); }
#elif defined(__aarch64__)
void fl_leave_float_mode(uint64_t previous) { asm volatile("msr fpcr, %0" : : "r"(previous)); }
uint64_t fl_enter_float_mode(int flush_subnormals) {
  uint64_t previous;
  asm volatile("mrs %0, fpcr" : "=r"(previous));
  fl_leave_float_mode(flush_subnormals ? 1 << 24 : 0);
  return previous;
}
#else
uint64_t fl_enter_float_mode(int) { return 0; }
void fl_leave_float_mode(uint64_t) {}
#endif
