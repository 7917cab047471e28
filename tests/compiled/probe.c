/* The C interface as plain functions for ctypes. The import is in probe_import.c, another file. */
#include <firlane/api.h>
#include <pthread.h>
#include <unistd.h>

firlane_stream* borrow(PyObject* stream) { return firlane_borrow(stream); }
int process(firlane_stream* stream, const void* x, void* y, ptrdiff_t frames) {
  return firlane_process(stream, x, y, frames);
}
int set_taps(firlane_stream* stream, const void* taps, ptrdiff_t fade) {
  return firlane_set_taps(stream, taps, fade);
}
int reset(firlane_stream* stream) { return firlane_reset(stream); }
int convolve(firlane_type type, const void* x, ptrdiff_t n, const void* taps, ptrdiff_t m, void* y,
             ptrdiff_t first, ptrdiff_t count) {
  return firlane_convolve(type, x, n, taps, m, y, first, count);
}
const char* message(int code) { return firlane_error(code); }

static struct {
  firlane_stream* stream;
  const void* x;
  void* y;
  ptrdiff_t frames;
  int code;
} call;

static void* run_call(void* unused) {
  const int code = firlane_process(call.stream, call.x, call.y, call.frames);
  __atomic_store_n(&call.code, code, __ATOMIC_RELEASE);
  return unused;
}

/* Filters on a thread that Python has never seen, while the caller keeps the GIL. Gives -1 if that
 * thread has not finished in a minute, as when it waits for the GIL. */
int process_elsewhere(firlane_stream* stream, const void* x, void* y, ptrdiff_t frames) {
  pthread_t thread;
  call.stream = stream, call.x = x, call.y = y, call.frames = frames, call.code = -1;
  if (pthread_create(&thread, NULL, run_call, NULL)) return -2;
  for (int i = 0; i < 300000 && __atomic_load_n(&call.code, __ATOMIC_ACQUIRE) < 0; i++) usleep(200);
  if (call.code < 0) return -1;
  pthread_join(thread, NULL);
  return call.code;
}
