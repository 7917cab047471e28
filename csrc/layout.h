/* The `gather` and `scatter` of firlane.h. They are compiled apart from the table that lists them,
 * and so are named after it. */
#ifndef FIRLANE_LAYOUT_H
#define FIRLANE_LAYOUT_H

#include "firlane.h"

#define FL_JOINED(table, name) table##_##name
#define FL_NAMED(table, name) FL_JOINED(table, name)
#define FL_GATHER FL_NAMED(FL_TABLE, gather)
#define FL_SCATTER FL_NAMED(FL_TABLE, scatter)

extern "C" void FL_GATHER(const fl_view* view, void* rows, ptrdiff_t pitch);
extern "C" void FL_SCATTER(const fl_view* view, const void* rows, ptrdiff_t pitch);

#endif
