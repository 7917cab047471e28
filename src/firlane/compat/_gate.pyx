# cython: language_level=3, auto_pickle=False, freethreading_compatible=True
"""The way of every drop-in call: convert its arrays, ask a rule, then do it or pass it on.

It is compiled so that passing on costs next to nothing, and adds no frame between the caller and
the original: warnings and tracebacks name the caller's own line.
"""

cimport numpy as cnp
from cpython.object cimport PyObject_Call

import array
import collections
import sys

import numpy as np

from firlane.compat import _reasons, _state

cnp.import_array()

cdef tuple NUMBERS = (int, float, complex, np.generic)
cdef tuple SEQUENCES = (list, tuple, range, array.array, memoryview, collections.deque)
# With any of these, a class asks NumPy or SciPy for its own treatment, or may live on a GPU.
cdef tuple PROTOCOLS = (
    "__array_function__", "__array_namespace__", "__cuda_array_interface__", "__dlpack__"
)
cdef dict known_classes = {}


cdef bint is_plain(kind) except -1:
    """Whether the originals just convert instances of `kind` to an array."""
    answer = known_classes.get(kind)
    if answer is None:
        if issubclass(kind, np.ndarray):
            masked = getattr(sys.modules.get("numpy.ma"), "MaskedArray", ())
            answer = (kind.__array_function__ is np.ndarray.__array_function__
                      and not issubclass(kind, (masked, np.matrix)))
        else:
            answer = kind in NUMBERS or issubclass(kind, np.generic) or (
                (issubclass(kind, SEQUENCES + NUMBERS) or hasattr(kind, "__array__")
                 or hasattr(kind, "__array_interface__"))
                and not any([hasattr(kind, name) for name in PROTOCOLS]))
        if len(known_classes) >= 256:   # a program may make classes without end
            known_classes.clear()
        known_classes[kind] = answer
    return answer


cdef class Gate:
    """A callable that stands for `original`.

    `rule` gets the call's arguments, and returns either the reason to pass it on or the arguments
    for `work`. That returns the result, or a reason that only the data could show. A rule may also
    return `[reason, function, arguments]`, to skip to what the original would call.

    `arrays` maps the names of the array parameters to their positions. `keeps_class` is for an
    original whose result may take the class of an argument.
    """
    cdef object name, original, rule, work
    cdef tuple names, positions
    cdef bint keeps_class

    def __init__(self, name, original, rule, work, arrays, keeps_class=False):
        self.name, self.original, self.rule, self.work = name, original, rule, work
        self.names, self.positions = tuple(arrays), tuple(arrays.values())
        self.keeps_class = keeps_class

    def __call__(self, *args, **kwargs):
        tally = _state.tally
        if tally is not None:
            tally.begin()
        reason = ""
        try:
            try:
                converted = self.with_arrays(args, kwargs)
                if converted is None:
                    verdict = _reasons.FOREIGN
                else:
                    args = converted
                    verdict = PyObject_Call(self.rule, args, kwargs)
            except Exception:   # the original says what is wrong
                verdict = _reasons.ARGUMENTS
            if type(verdict) is list:
                reason = verdict[0]
                return PyObject_Call(verdict[1], verdict[2], {})
            if type(verdict) is tuple:
                verdict = PyObject_Call(self.work, verdict, {})
                if type(verdict) is not str:
                    return verdict
            reason = verdict
            return PyObject_Call(self.original, args, kwargs)
        finally:
            if tally is not None:
                tally.end(self.name, reason)

    cdef tuple with_arrays(self, tuple args, dict kwargs):
        """`args` with plain arrays for its array-likes, and the same done to `kwargs` in place.
        None, with nothing changed, if any of them has a meaning of its own."""
        cdef list found = None, changed
        cdef Py_ssize_t i, position, memory_maps = 0
        for i in range(len(self.names)):
            position = self.positions[i]
            value = args[position] if position < len(args) else kwargs.get(self.names[i])
            if value is None or cnp.PyArray_CheckExact(value):
                continue
            if not is_plain(type(value)):
                return None
            if found is None:
                found = []
            found.append((i, value))
        if found is None:
            return args

        for position in range(len(found)):
            i, value = found[position]
            value = cnp.PyArray_FROM_O(value)
            if not cnp.PyArray_CheckExact(value):
                # Of the subclasses, a memory map alone gives way to a plain partner.
                memory_maps += 1 if type(value) is np.memmap else 2
                if not is_plain(type(value)) or (self.keeps_class and memory_maps > 1):
                    return None
                value = cnp.PyArray_FROM_OF(value, cnp.NPY_ARRAY_ENSUREARRAY)
            found[position] = i, value
        changed = list(args)
        for i, value in found:
            position = self.positions[i]
            if position < len(args):
                changed[position] = value
            else:
                kwargs[self.names[i]] = value
        return tuple(changed)
