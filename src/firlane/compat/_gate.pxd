# How a rule is handed to a gate. Rules are C functions, since a Python call would cost as much
# again as all the rest of passing a call on.
from cpython.object cimport PyObject

# The arguments come in the order of the original's parameters, with defaults filled in.
ctypedef object (*Decide)(PyObject** arguments)


cdef class Rule:
    # Gets plain arrays for the array parameters. It returns the reason to pass the call on, or a
    # tuple of arguments for the gate's work, or [reason, function, arguments] to skip to what the
    # original would call. An exception passes the call on too.
    cdef Decide decide
    # If not NULL, is asked before lists are converted. It returns a reason or None.
    cdef Decide peek


cdef Rule new_rule(Decide decide, Decide peek=*)
