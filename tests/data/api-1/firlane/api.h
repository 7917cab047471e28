/* firlane's C interface: its streams and its convolution, for extensions in C, C++ and Cython.
 *
 * Compile with firlane.get_include() on the include path, and link nothing. The functions are found
 * at run time, in a table that only ever grows, so an extension works with every later firlane.
 *
 *     firlane_import();                                 as the extension loads
 *     firlane_stream* stream = firlane_borrow(filter);  with the GIL
 *     int code = firlane_process(stream, x, y, frames); on any thread
 *
 * Needs firlane 0.2.0. The manual's page "Using firlane from your own package" has the rest.
 */
#ifndef FIRLANE_API_H
#define FIRLANE_API_H

#include <Python.h>
#include <stddef.h>

#define FIRLANE_API_VERSION 1
#define FIRLANE_API_RELEASE "0.2.0" /* the first with this version of the table */

#ifdef __cplusplus
extern "C" {
#endif

typedef struct firlane_stream firlane_stream;

/* A complex sample is its real part and then its imaginary part. */
typedef int firlane_type;
enum { FIRLANE_FLOAT32 = 1, FIRLANE_FLOAT64 = 2, FIRLANE_COMPLEX64 = 3, FIRLANE_COMPLEX128 = 4 };

/* Later releases may add codes. A stream's call that fails leaves the stream as it was. */
enum {
  FIRLANE_OK = 0,
  FIRLANE_ERROR_NOT_IMPORTED = 1,
  FIRLANE_ERROR_POINTER = 2,
  FIRLANE_ERROR_RANGE = 3,
  FIRLANE_ERROR_TYPE = 4,
  FIRLANE_ERROR_OVERLAP = 5,
  FIRLANE_ERROR_TAPS = 6,
  FIRLANE_ERROR_BUSY = 7,
  FIRLANE_ERROR_STALE = 8,
  FIRLANE_ERROR_MEMORY = 9,
  FIRLANE_ERROR_INTERRUPTED = 10
};

/* Use the functions below, not this. */
typedef struct firlane_table {
  int version;
  firlane_stream* (*borrow)(PyObject*);
  int (*process)(firlane_stream*, const void*, void*, ptrdiff_t);
  int (*set_taps)(firlane_stream*, const void*, ptrdiff_t);
  int (*reset)(firlane_stream*);
  int (*convolve)(firlane_type, const void*, ptrdiff_t, const void*, ptrdiff_t, void*, ptrdiff_t,
                  ptrdiff_t);
  const char* (*error)(int);
} firlane_table;

/* One pointer for all the files of an extension, which other extensions do not see. */
#if defined(_WIN32) || defined(__CYGWIN__)
__declspec(selectany)
#elif defined(__GNUC__)
__attribute__((weak, visibility("hidden")))
#else
static
#endif
const firlane_table* firlane_imported_table = NULL;

/* With the GIL, once. Returns 0, or -1 with an exception: ImportError if firlane is too old. */
static inline int firlane_import(void) {
  const firlane_table* table = NULL;
  PyObject *module, *release, *package = PyImport_ImportModule("firlane");
  if (!package) return -1;
  module = PyImport_ImportModule("firlane._c_api");
  if (module) {
    table = (const firlane_table*)PyCapsule_Import("firlane._c_api.TABLE", 0);
    Py_DECREF(module);
  } else if (PyErr_ExceptionMatches(PyExc_ModuleNotFoundError)) {
    PyErr_Clear(); /* a release from before the interface */
  }
  if (table && table->version >= FIRLANE_API_VERSION) {
    firlane_imported_table = table;
    Py_DECREF(package);
    return 0;
  }
  release = PyErr_Occurred() ? NULL : PyObject_GetAttrString(package, "__version__");
  if (release) {
    PyErr_Format(PyExc_ImportError,
                 "this extension was built against version %d of firlane's C interface (firlane "
                 "%s), but the installed firlane %S has version %d: upgrade firlane",
                 FIRLANE_API_VERSION, FIRLANE_API_RELEASE, release, table ? table->version : 0);
    Py_DECREF(release);
  }
  Py_DECREF(package);
  return -1;
}

/* With the GIL. Returns a handle, or NULL with an exception.
 *
 * `stream` is a FIRFilter or MatrixFilter whose constructor fixed its channels, type and block
 * size. The caller keeps it alive, and the handle lasts as long: there is nothing to release. */
static inline firlane_stream* firlane_borrow(PyObject* stream) {
  if (!firlane_imported_table && firlane_import() < 0) return NULL;
  return firlane_imported_table->borrow(stream);
}

/* The rest run with or without the GIL, and return 0 or a code for firlane_error. */

/* Filters the next `frames` samples of each channel. It never takes the GIL, allocates or waits.
 *
 * Blocks are C-contiguous, in the stream's type, and shaped as its `process` takes and gives them.
 * `y` is apart from `x`, or is `x` itself if as many channels come out as go in. */
static inline int firlane_process(firlane_stream* stream, const void* x, void* y,
                                  ptrdiff_t frames) {
  if (!firlane_imported_table) return FIRLANE_ERROR_NOT_IMPORTED;
  return firlane_imported_table->process(stream, x, y, frames);
}

/* Changes the taps from the next block on, over `fade` samples. It takes the GIL for a moment, and
 * may be called while another thread is in firlane_process.
 *
 * `taps` is C-contiguous and has the shape of the stream's `taps`. Its type is the stream's,
 * whatever type the first taps had. It is copied. */
static inline int firlane_set_taps(firlane_stream* stream, const void* taps, ptrdiff_t fade) {
  if (!firlane_imported_table) return FIRLANE_ERROR_NOT_IMPORTED;
  return firlane_imported_table->set_taps(stream, taps, fade);
}

/* Forgets all input, and ends any fade. */
static inline int firlane_reset(firlane_stream* stream) {
  if (!firlane_imported_table) return FIRLANE_ERROR_NOT_IMPORTED;
  return firlane_imported_table->reset(stream);
}

/* Writes `count` samples of the full convolution to `y`, from sample `first` on. The full one has
 * n + m - 1, or none if n is 0. All three arrays have `type`, and `y` may overlap the others.
 * It takes the GIL for a moment, and lets it go during long work even if the caller held it. */
static inline int firlane_convolve(firlane_type type, const void* x, ptrdiff_t n, const void* taps,
                                   ptrdiff_t m, void* y, ptrdiff_t first, ptrdiff_t count) {
  if (!firlane_imported_table) return FIRLANE_ERROR_NOT_IMPORTED;
  return firlane_imported_table->convolve(type, x, n, taps, m, y, first, count);
}

/* What a code means, in a string that lasts for ever. It is never NULL. */
static inline const char* firlane_error(int code) {
  if (!firlane_imported_table) return "firlane is not imported: call firlane_import first";
  return firlane_imported_table->error(code);
}

#ifdef __cplusplus
}
#endif
#endif
