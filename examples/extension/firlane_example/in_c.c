/* smooth(x, taps): filters an array of doubles in place, centred as in the mode "same". */
#include <firlane/api.h>
#include <string.h>

/* C cannot tell what a pointer points to, so the type and the layout are checked here. */
static int get_doubles(PyObject* array, Py_buffer* view, int flags) {
  if (PyObject_GetBuffer(array, view, flags | PyBUF_C_CONTIGUOUS | PyBUF_FORMAT) < 0) return -1;
  if (view->ndim == 1 && strcmp(view->format, "d") == 0) return 0;
  PyBuffer_Release(view);
  PyErr_SetString(PyExc_TypeError, "smooth takes 1-D arrays of float64");
  return -1;
}

static PyObject* smooth(PyObject* Py_UNUSED(module), PyObject* arguments) {
  PyObject *x_array, *taps_array;
  Py_buffer x, taps;
  if (!PyArg_ParseTuple(arguments, "OO", &x_array, &taps_array)) return NULL;
  if (get_doubles(x_array, &x, PyBUF_WRITABLE) < 0) return NULL;
  if (get_doubles(taps_array, &taps, 0) < 0) {
    PyBuffer_Release(&x);
    return NULL;
  }

  const ptrdiff_t n = x.shape[0], m = taps.shape[0], first = n ? (m - 1) / 2 : 0;
  PyThreadState* state = PyEval_SaveThread();
  const int code = firlane_convolve(FIRLANE_FLOAT64, x.buf, n, taps.buf, m, x.buf, first, n);
  PyEval_RestoreThread(state);

  PyBuffer_Release(&x);
  PyBuffer_Release(&taps);
  if (code) return PyErr_Format(PyExc_ValueError, "%s", firlane_error(code));
  Py_RETURN_NONE;
}

static PyMethodDef methods[] = {{"smooth", smooth, METH_VARARGS, NULL}, {NULL, NULL, 0, NULL}};
static PyModuleDef module = {PyModuleDef_HEAD_INIT, .m_name = "in_c", .m_methods = methods};

PyMODINIT_FUNC PyInit_in_c(void) {
  if (firlane_import() < 0) return NULL;
  return PyModuleDef_Init(&module);
}
