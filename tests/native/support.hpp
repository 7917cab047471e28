// What the kernel checks share. Signals are small integers, so the defining sum is exact in any
// precision and quick under an emulator.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <limits>
#include <random>
#include <utility>
#include <vector>

#include "firlane.h"
#include "pages.hpp"

using Index = ptrdiff_t;
using Values = std::vector<double>;

inline long passed = 0, failed = 0;
inline std::mt19937 generator(1);

// `sizes` identify the case in the report of a failure.
inline void expect(bool holds, const char* what, std::initializer_list<Index> sizes = {}) {
  if (holds) return void(passed++);
  if (failed++ >= 20) return;
  std::printf("FAILED %s", what);
  for (Index size : sizes) std::printf(" %td", size);
  std::printf("\n");
}

inline Index round_up(Index count, Index step) { return (count + step - 1) / step * step; }

inline Values noise(Index count) {
  Values values(count);
  for (double& value : values) value = int(generator() % 127) - 63;
  return values;
}

// y += scale * (x * taps), as far as y goes.
inline void add_convolution(const Values& x, const Values& taps, double scale, Values& y) {
  for (size_t k = 0; k < taps.size(); k++) {
    if (taps[k] == 0) continue;
    for (size_t i = 0; i < x.size() && i + k < y.size(); i++) y[i + k] += scale * taps[k] * x[i];
  }
}

inline bool same(const Values& actual, const Values& expected) {
  return std::equal(actual.begin(), actual.end(), expected.begin(), expected.end(),
                    [](double a, double b) { return a == b || (std::isnan(a) && std::isnan(b)); });
}

// Which end of each new Array touches an unreadable page. Every check runs both ways.
inline bool fence_at_end = false;

// Memory between unreadable pages. It starts as NaN, and the slack beside it must stay so.
template <class Item>
class Array {
 public:
  explicit Array(Index count, Index alignment = sizeof(Item)) : count(count) {
    const Index bytes = round_up(count * sizeof(Item), alignment);
    const Index room = round_up(bytes + 1, page_bytes());
    begin = map_fenced(room), end = begin + room;
    std::memset(begin, 0xff, room);
    data = reinterpret_cast<Item*>(fence_at_end ? end - bytes : begin);
  }
  explicit Array(const Values& values) : Array(values.size()) {
    std::copy(values.begin(), values.end(), data);
  }
  Array(const Array&) = delete;
  ~Array() {
    auto untouched = [](char* from, char* to) {
      return from == to || (*from == char(0xff) && !std::memcmp(from, from + 1, to - from - 1));
    };
    if (!untouched(begin, reinterpret_cast<char*>(data)) ||
        !untouched(reinterpret_cast<char*>(data + count), end))
      expect(false, "written outside an array of", {count});
    unmap_fenced(begin, end - begin);
  }

  Values values() const { return Values(data, data + count); }

  Item* data;
  const Index count;

 private:
  char *begin, *end;
};
