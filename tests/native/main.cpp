// Checks every kernel of every instruction set that runs here against its definition. It needs no
// Python, so it can be cross-compiled and run under an emulator.
#include <cstddef>

#include "check_fast_sums.hpp"
#include "check_lags.hpp"
#include "check_resampling.hpp"
#include "check_samples.hpp"
#include "check_stencil.hpp"
#include "check_sums.hpp"
#include "check_transforms.hpp"

static_assert(sizeof(fl_kernels) - offsetof(fl_kernels, direct) == 29 * sizeof(void (*)()),
              "The table has changed: check the new kernel here, then correct this count.");

template <class Sample>
void check_table(const fl_kernels& kernels) {
  expect(kernels.sample_bytes == sizeof(Sample), "sample_bytes");
  check_direct<Sample>(kernels);
  check_fast_sums<Sample>(kernels);
  check_transforms<Sample>(kernels);
  check_polyphase<Sample>(kernels);
  check_layouts<Sample>(kernels);
  check_lags<Sample>(kernels);
  for (Index count = 1; count <= 100; count++) {
    check_outliers<Sample>(kernels, count);
    check_elementwise<Sample>(kernels, count - 1);
  }
  expect(kernels.spin(1) > 0 && kernels.spin(10) == 10 * kernels.spin(1), "spin");
}

template <class Sample>
void check_float_mode(const fl_kernels& kernels) {
  const Array<Sample> x(Values(64, std::numeric_limits<Sample>::min())), half(Values{0.5}), y(64);
  const fl_term term = {x.data, half.data, 1};
  auto keeps_subnormals = [&] {
    kernels.direct(&term, 1, y.data, y.count, fl_ahead{});
    const Sample zero = 0;
    return std::memcmp(y.data, &zero, sizeof zero) != 0;
  };
  for (int flush : {0, 1}) {
    const uint64_t previous = fl_enter_float_mode(flush);
    const bool kept = keeps_subnormals();
    fl_leave_float_mode(previous);
    expect(kept == !flush && keeps_subnormals(), "float mode: flush", {flush});
  }
}

int main() {
  std::setvbuf(stdout, nullptr, _IOLBF, 0);  // so that a fault shows how far the run got
#if defined(__aarch64__)
  expect(!std::strcmp(fl_instruction_set_name(0), "neon"), "the first instruction set is neon");
#endif
  for (int set = 0; set < fl_instruction_set_count(); set++) {
    if (!fl_instruction_set_runs_here(set)) {
      std::printf("%s: not on this processor\n", fl_instruction_set_name(set));
      continue;
    }
    const fl_kernels &floats = *fl_kernels_for(set, 0), &doubles = *fl_kernels_for(set, 1);
    for (bool at_end : {false, true}) {
      fence_at_end = at_end;
      const char* side = at_end ? "after" : "before";
      std::printf("%s float, fenced %s\n", fl_instruction_set_name(set), side);
      check_table<float>(floats);
      check_resampling<float>(*fl_resampling_kernels_for(set, 0), floats);
      check_stencil<float>(*fl_stencil_kernels_for(set, 0), floats.width);
      std::printf("%s double, fenced %s\n", fl_instruction_set_name(set), side);
      check_table<double>(doubles);
      check_resampling<double>(*fl_resampling_kernels_for(set, 1), doubles);
      check_stencil<double>(*fl_stencil_kernels_for(set, 1), doubles.width);
    }
    check_float_mode<float>(floats);
    check_float_mode<double>(doubles);
  }
  std::printf("%ld passed, %ld failed\n", passed, failed);
  return failed > 0 || passed == 0;
}
