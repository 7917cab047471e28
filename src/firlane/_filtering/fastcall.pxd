# Entry points that take their arguments as a C array. Under the stable ABI of Python 3.11, Cython's
# own get them in a tuple, which costs a fifth of a short call.
from cpython.object cimport PyObject, PyTypeObject

from firlane._engine.base cimport Index


cdef extern from "Python.h":
    enum:
        METH_FASTCALL, METH_KEYWORDS

    ctypedef void* PyCFunction
    ctypedef struct PyMethodDef:
        const char* ml_name
        PyCFunction ml_meth
        int ml_flags
        const char* ml_doc

    object PyCFunction_New(PyMethodDef* definition, PyObject* owner)
    object PyDescr_NewMethod(PyTypeObject* owner, PyMethodDef* definition)


cdef inline object call_slowly(function, owner, PyObject** values, Index count, PyObject* names):
    """function(owner, ...) with the arguments of a fast call. It raises any errors in them."""
    keywords = () if names == NULL else <tuple>names
    given = [<object>values[i] for i in range(count + len(keywords))]
    return function(owner, *given[:count], **dict(zip(keywords, given[count:])))
