// Memory between two unreadable pages. It is compiled apart to keep <windows.h> from the checks.
#pragma once

#include <cstddef>

std::ptrdiff_t page_bytes();
// `bytes` is a whole number of pages. Aborts if there is no memory.
char* map_fenced(std::ptrdiff_t bytes);
void unmap_fenced(char* begin, std::ptrdiff_t bytes);
