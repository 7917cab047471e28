#include "pages.hpp"

#include <cstdlib>

#if defined(_WIN32)
#include <windows.h>

std::ptrdiff_t page_bytes() {
  SYSTEM_INFO system;
  GetSystemInfo(&system);
  return system.dwPageSize;
}

char* map_fenced(std::ptrdiff_t bytes) {
  void* mapping = VirtualAlloc(nullptr, bytes + 2 * page_bytes(), MEM_RESERVE, PAGE_NOACCESS);
  if (!mapping) std::abort();
  char* begin = static_cast<char*>(mapping) + page_bytes();
  if (!VirtualAlloc(begin, bytes, MEM_COMMIT, PAGE_READWRITE)) std::abort();
  return begin;
}

void unmap_fenced(char* begin, std::ptrdiff_t) {
  VirtualFree(begin - page_bytes(), 0, MEM_RELEASE);
}
#else
#include <sys/mman.h>
#include <unistd.h>

std::ptrdiff_t page_bytes() { return sysconf(_SC_PAGESIZE); }

char* map_fenced(std::ptrdiff_t bytes) {
  void* mapping = mmap(nullptr, bytes + 2 * page_bytes(), PROT_NONE, MAP_PRIVATE | MAP_ANON, -1, 0);
  if (mapping == MAP_FAILED) std::abort();
  char* begin = static_cast<char*>(mapping) + page_bytes();
  if (mprotect(begin, bytes, PROT_READ | PROT_WRITE)) std::abort();
  return begin;
}

void unmap_fenced(char* begin, std::ptrdiff_t bytes) {
  munmap(begin - page_bytes(), bytes + 2 * page_bytes());
}
#endif
