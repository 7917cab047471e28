#include <firlane/api.h>

int load(void) { return firlane_import(); }
