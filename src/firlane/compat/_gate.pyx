"""The way of every drop-in call: convert its arrays, ask a rule, then do it or pass it on.

It is compiled so that passing on costs next to nothing, and adds no frame between the caller and
the original: warnings and tracebacks name the caller's own line.
"""

cimport numpy as cnp
from cpython.dict cimport PyDict_GetItem, PyDict_Next
from cpython.exc cimport PyErr_Clear, PyErr_ExceptionMatches
from cpython.object cimport PyObject

import collections
import sys

import numpy as np

from firlane.compat import _reasons, _state

cdef extern from "Python.h":
    ctypedef struct PyType_Slot:
        int slot
        void* pfunc
    ctypedef struct PyType_Spec:
        const char* name
        int basicsize, itemsize
        unsigned int flags
        PyType_Slot* slots
    int Py_tp_call
    unsigned int Py_TPFLAGS_DEFAULT, Py_TPFLAGS_BASETYPE
    object PyType_FromSpecWithBases(PyType_Spec*, object)
    object PyObject_Call(PyObject*, PyObject*, PyObject*)
    Py_ssize_t PyTuple_Size(PyObject*)
    PyObject* PyTuple_GetItem(PyObject*, Py_ssize_t)
    bint PyArray_CheckExact(PyObject*)
    object owned "(PyObject*)"(PyObject*)    # takes over a reference, or raises if it is NULL

cnp.import_array()

cdef enum:
    MAX_PARAMETERS = 8

ctypedef PyObject* (*RawDecide)(PyObject** arguments) noexcept

cdef dict state = vars(_state)
cdef str TALLY = "tally"
cdef object ARGUMENTS = _reasons.ARGUMENTS

cdef tuple NUMBERS = (int, float, complex, np.generic)
cdef tuple SEQUENCES = (list, tuple, range, memoryview, collections.deque)
# With any of these, a class asks NumPy or SciPy for its own treatment, or may live on a GPU.
cdef tuple PROTOCOLS = (
    "__array_function__", "__array_namespace__", "__cuda_array_interface__", "__dlpack__"
)
cdef dict known_classes = {}


cdef bint is_plain(kind) except -1:
    """Whether the originals just convert instances of `kind` to an array."""
    plain = known_classes.get(kind)
    if plain is None:
        if issubclass(kind, np.ndarray):
            masked = getattr(sys.modules.get("numpy.ma"), "MaskedArray", ())
            plain = (kind.__array_function__ is np.ndarray.__array_function__
                     and not issubclass(kind, (masked, np.matrix)))
        else:
            # Not imported here, since the program may have an `array` module of its own.
            packed = kind.__module__ == "array" and kind.__name__ == "array"
            plain = kind in NUMBERS or issubclass(kind, np.generic) or (
                (packed or issubclass(kind, SEQUENCES + NUMBERS) or hasattr(kind, "__array__")
                 or hasattr(kind, "__array_interface__"))
                and not any([hasattr(kind, name) for name in PROTOCOLS]))
        if len(known_classes) >= 256:   # a program may make classes without end
            known_classes.clear()
        known_classes[kind] = plain
    return plain


cdef class Rule:
    pass


cdef Rule new_rule(Decide decide, Decide peek=NULL):
    cdef Rule rule = Rule()
    rule.decide, rule.peek = decide, peek
    return rule


cdef class GateFields:
    """A callable that stands for `target`, and with no rule, or while not `active`, just calls it.

    `rule` is a `Rule`, or a Python function that answers like one. `work` does the calls that it
    takes, and returns the result, or a reason to pass on that only the data could show.

    `parameters` names those of `target` that the rule knows, and `defaults` has the values of the
    last ones. The first `positional` of them may be given by position, by default all. A call that
    does not fit them is passed on for the reason `misfit`. `arrays` names those that take arrays.
    `keeps_class` is for a target whose result may take the class of an argument.

    `check` is called before the first call is taken. If it returns a reason, that becomes the
    `objection` for which this and every later call is passed on.
    """
    cdef readonly object target
    cdef public object check, objection
    cdef public bint active
    cdef object name, work, python_rule, misfit
    cdef Decide decide, peek
    cdef tuple parameters, defaults
    cdef PyObject* unbound[MAX_PARAMETERS]  # the defaults, and NULL where there is none
    cdef int count, positional, arrays      # a bit of `arrays` for each parameter
    cdef bint keeps_class

    def __init__(self, target, name=None, rule=None, work=None, tuple parameters=(),
                 tuple defaults=(), arrays=(), keeps_class=False, positional=None, misfit=None):
        if not len(defaults) <= len(parameters) <= MAX_PARAMETERS:
            raise ValueError(f"a gate takes up to {MAX_PARAMETERS} parameters")
        self.target, self.name, self.work, self.keeps_class = target, name, work, keeps_class
        self.active, self.misfit = True, misfit or ARGUMENTS
        if isinstance(rule, Rule):
            self.decide, self.peek = (<Rule>rule).decide, (<Rule>rule).peek
        else:
            self.python_rule = rule
        self.parameters, self.defaults, self.count = parameters, defaults, len(parameters)
        self.positional = self.count if positional is None else min(positional, self.count)
        self.arrays = sum([1 << parameters.index(each) for each in arrays])
        for place, value in enumerate(defaults, self.count - len(defaults)):
            self.unbound[place] = <PyObject*>value


cdef inline bint bind(GateFields gate, PyObject* args, PyObject* kwargs,
                      PyObject** bound) except -1:
    """Put the arguments in the order of the parameters, as borrowed references, if they fit."""
    cdef Py_ssize_t given = PyTuple_Size(args), cursor = 0, place
    cdef PyObject* name
    cdef PyObject* value
    for place in range(gate.count):
        bound[place] = PyTuple_GetItem(args, place) if place < given else gate.unbound[place]
    while kwargs != NULL and PyDict_Next(<object>kwargs, &cursor, &name, &value):
        place = given
        while place < gate.count and PyTuple_GetItem(<PyObject*>gate.parameters, place) != name:
            place += 1
        if place >= gate.count:     # not written in the source, so not interned; or wrong
            if <object>name not in gate.parameters[given:]:
                return False
            place = gate.parameters.index(<object>name)
        bound[place] = value
    for place in range(given, gate.count):
        if bound[place] == NULL:
            return False
    return given <= gate.positional


cdef inline bint is_ready(GateFields gate, PyObject** bound, int place) noexcept:
    return (not gate.arrays >> place & 1 or PyArray_CheckExact(bound[place])
            or bound[place] == gate.unbound[place])


cdef inline bint has_array_likes(GateFields gate, PyObject** bound) noexcept:
    """Whether more than numbers need converting. SciPy is quicker with those as they are."""
    cdef int place
    for place in range(gate.count):
        if not (is_ready(gate, bound, place) or type(<object>bound[place]) is int
                or type(<object>bound[place]) is float):
            return True
    return False


cdef inline object ask(Decide decide, PyObject** bound):
    # This is `try` and `except Exception`, without their cost when nothing is raised.
    cdef PyObject* verdict = (<RawDecide>decide)(bound)
    if verdict == NULL and PyErr_ExceptionMatches(Exception):
        PyErr_Clear()
        return ARGUMENTS
    return owned(verdict)


cdef object ask_python(GateFields gate, PyObject** bound):
    try:
        return gate.python_rule(*[<object>bound[place] for place in range(gate.count)])
    except Exception:
        return ARGUMENTS


cdef object after_check(GateFields gate, verdict):
    """Threads that come here together each run the check, so that none waits, or goes unchecked."""
    check = gate.check
    objection = None if check is None else check()
    if objection is not None:
        gate.objection = objection
    gate.check = None
    return gate.objection or verdict


cdef object with_arrays(GateFields gate, PyObject** bound):
    """The arguments as a tuple, with plain arrays for the array-likes; or a reason to pass on."""
    cdef int place, subclasses = 0
    for place in range(gate.count):
        if not (is_ready(gate, bound, place) or is_plain(type(<object>bound[place]))):
            return _reasons.FOREIGN
    cdef list arguments = [<object>bound[place] for place in range(gate.count)]
    for place in range(gate.count):
        if is_ready(gate, bound, place):
            continue
        try:
            value = cnp.PyArray_FROM_O(arguments[place])
        except Exception:   # the original says what is wrong
            return ARGUMENTS
        if not cnp.PyArray_CheckExact(value):
            # Of the subclasses, a memory map alone gives way to a plain partner.
            subclasses += 1 if type(value) is np.memmap else 2
            if not is_plain(type(value)) or (gate.keeps_class and subclasses > 1):
                return _reasons.FOREIGN
            value = cnp.PyArray_FROM_OF(value, cnp.NPY_ARRAY_ENSUREARRAY)
        arguments[place] = value
    return tuple(arguments)


cdef object answer(GateFields gate, PyObject* args, PyObject* kwargs, list reasons):
    """The result of a call. The reason for passing it on is added to `reasons`, if given."""
    cdef PyObject* bound[MAX_PARAMETERS]
    cdef int place = 0
    if gate.objection is not None:
        verdict = gate.objection
    elif not bind(gate, args, kwargs, bound):
        verdict = gate.misfit
    elif gate.decide == NULL:
        verdict = ask_python(gate, bound)
    else:
        while place < gate.count and is_ready(gate, bound, place):
            place += 1
        if place == gate.count:
            verdict = ask(gate.decide, bound)
        else:
            verdict = None if gate.peek == NULL else ask(gate.peek, bound)
            if verdict is None:
                verdict = converted = with_arrays(gate, bound)
                if type(converted) is tuple:
                    if has_array_likes(gate, bound) and gate.misfit is ARGUMENTS:
                        # The original has just these parameters, and need not convert them again.
                        args, kwargs = <PyObject*>converted, NULL
                    for place in range(gate.count):
                        bound[place] = PyTuple_GetItem(<PyObject*>converted, place)
                    verdict = ask(gate.decide, bound)

    if gate.check is not None and type(verdict) is not str:
        verdict = after_check(gate, verdict)
    cdef PyObject* function = <PyObject*>gate.target
    if type(verdict) is tuple:
        verdict = PyObject_Call(<PyObject*>gate.work, <PyObject*>verdict, NULL)
        if type(verdict) is not str:
            return verdict
    elif type(verdict) is list:
        verdict, shortcut, converted = verdict
        function, args, kwargs = <PyObject*>shortcut, <PyObject*>converted, NULL
    if reasons is not None:
        reasons.append(verdict)
    return PyObject_Call(function, args, kwargs)


cdef object counted_answer(GateFields gate, PyObject* args, PyObject* kwargs, tally):
    cdef list reasons = []
    tally.begin()
    try:
        return answer(gate, args, kwargs, reasons)
    finally:
        tally.end(gate.name, "".join(reasons))


cdef object call(GateFields gate, PyObject* args, PyObject* kwargs):
    if not gate.active or gate.name is None:
        return PyObject_Call(<PyObject*>gate.target, args, kwargs)
    cdef PyObject* tally = PyDict_GetItem(state, TALLY)
    if tally == NULL or tally == <PyObject*>None:
        return answer(gate, args, kwargs, None)
    return counted_answer(gate, args, kwargs, <object>tally)


# Cython's own `__call__` would copy the keywords into a new dictionary, even if there are none.
cdef PyType_Slot slots[2]
slots[0] = PyType_Slot(Py_tp_call, <void*>call)
cdef PyType_Spec spec = PyType_Spec(b"firlane.compat._gate.Gate", 0, 0,
                                    Py_TPFLAGS_DEFAULT | Py_TPFLAGS_BASETYPE, &slots[0])
Gate = PyType_FromSpecWithBases(&spec, (GateFields,))
