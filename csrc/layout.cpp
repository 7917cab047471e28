// Compiled once for each instruction set and sample type, as kernels.cpp is.
#include "layout.h"

#include "layout.hpp"

void FL_GATHER(const fl_view* view, void* rows, Index pitch) { gather(view, rows, pitch); }
void FL_SCATTER(const fl_view* view, const void* rows, Index pitch) { scatter(view, rows, pitch); }
