// Which instruction sets this processor runs, its name, its caches and its floating-point mode.
// Compiled for the baseline.
#include <stdio.h>
#include <string.h>

#include "firlane.h"

#if defined(__x86_64__)
#include <cpuid.h>
#include <xmmintrin.h>
#endif
#if defined(__APPLE__)
#include <sys/sysctl.h>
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

#if defined(__APPLE__)
// macOS turns on a thread's AVX-512 registers at their first use, so XCR0 hides them until then.
// Before Darwin 21.3 (macOS 12.2), a signal handler could corrupt the mask registers.
bool macos_saves_avx512() {
  int enabled = 0, major = 0, minor = 0;
  char release[32] = "";
  size_t enabled_size = sizeof enabled, release_size = sizeof release - 1;
  if (sysctlbyname("hw.optional.avx512f", &enabled, &enabled_size, nullptr, 0) ||
      sysctlbyname("kern.osrelease", release, &release_size, nullptr, 0) ||
      sscanf(release, "%d.%d", &major, &minor) != 2)
    return false;
  return enabled && (major > 21 || (major == 21 && minor >= 3));
}
#endif

bool has_avx2() { return supports(bit_AVX2, 0x06); }
bool has_avx512() {
  constexpr unsigned features = bit_AVX2 | bit_AVX512F | bit_AVX512DQ | bit_AVX512BW | bit_AVX512VL;
#if defined(__APPLE__)
  return supports(features, 0x06) && macos_saves_avx512();
#else
  return supports(features, 0xe6);
#endif
}
#endif

#if defined(__aarch64__)
constexpr const char* baseline_name = "neon";
#else
constexpr const char* baseline_name = "baseline";
#endif

const struct {
  const char* name;
  bool (*runs_here)();
  const fl_kernels* kernels[2];
} instruction_sets[] = {
    {baseline_name, always, {&fl_baseline_float, &fl_baseline_double}},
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
#elif defined(__APPLE__)
  size_t size = 48;  // The name is the chip's, such as "Apple M2 Pro".
  if (sysctlbyname("machdep.cpu.brand_string", name, &size, nullptr, 0)) memset(name, 0, 49);
#endif
}

// The sizes of the level 1, 2 and 3 data caches that one core reaches, or 0 where unknown.
extern "C" void fl_cache_bytes(ptrdiff_t bytes[3]) {
  bytes[0] = bytes[1] = bytes[2] = 0;
#if defined(__x86_64__)
  // Intel lists its caches under the first leaf and AMD under the second, in the same layout.
  constexpr unsigned leaves[] = {4, 0x8000001d}, end_of_list = 0, instructions = 2;
  for (unsigned leaf : leaves) {
    unsigned a, b, c, d;
    for (unsigned i = 0; i < 8 && __get_cpuid_count(leaf, i, &a, &b, &c, &d); i++) {
      const unsigned kind = a & 31, level = a >> 5 & 7;
      if (kind == end_of_list) break;
      const ptrdiff_t ways = (b >> 22) + 1, partitions = (b >> 12 & 1023) + 1;
      const ptrdiff_t line = (b & 4095) + 1, sets = ptrdiff_t(c) + 1;
      if (kind != instructions && level >= 1 && level <= 3)
        bytes[level - 1] = ways * partitions * line * sets;
    }
  }
#elif defined(__APPLE__)
  // Level 0 is the performance cores.
  const char* names[] = {"hw.perflevel0.l1dcachesize", "hw.perflevel0.l2cachesize",
                         "hw.perflevel0.l3cachesize"};
  for (int i = 0; i < 3; i++) {
    int64_t value = 0;  // A narrower answer fills the low end.
    size_t size = sizeof value;
    if (sysctlbyname(names[i], &value, &size, nullptr, 0) == 0) bytes[i] = value;
  }
#elif defined(__linux__)
  // An Arm processor tells only the kernel, and glibc's sysconf does not ask it.
  auto field = [](int index, const char* name, const char* format, void* value) {
    char path[80];
    snprintf(path, sizeof path, "/sys/devices/system/cpu/cpu0/cache/index%d/%s", index, name);
    FILE* file = fopen(path, "r");
    const bool found = file && fscanf(file, format, value) == 1;
    if (file) fclose(file);
    return found;
  };
  int level, kibibytes;
  char kind;  // Data, Instruction or Unified
  for (int i = 0; field(i, "level", "%d", &level) && field(i, "type", "%c", &kind); i++)
    if (kind != 'I' && level >= 1 && level <= 3 && field(i, "size", "%dK", &kibibytes))
      bytes[level - 1] = ptrdiff_t(kibibytes) * 1024;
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
