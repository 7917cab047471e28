"""The two series that take most of a filter's design.

NumPy would make a pass and an array for each term. Here a batch of points goes through the terms
side by side, so that no step waits for the one before.
"""

cimport numpy as cnp
from libc.math cimport M_PI, sin

from firlane._engine.base cimport Index

import numpy as np

cnp.import_array()

cdef enum:
    BATCH = 16
    MOST_TERMS = 64     # of the Bessel series: enough for a beta of 40


cdef inline double* values_of(cnp.ndarray array) noexcept:
    return <double*>cnp.PyArray_DATA(array)


def windowed_sinc(times, double duration, double cutoff, double beta):
    """sinc(2 cutoff t) I0(beta sqrt(1 - (2 t / duration)^2)), or 0 beyond +-duration / 2."""
    cdef cnp.ndarray result = np.array(times, np.float64, order="C")
    cdef double* values = values_of(result)
    cdef Index left = cnp.PyArray_SIZE(result), count, i
    cdef double terms[MOST_TERMS]
    cdef double inside[BATCH]
    cdef double window[BATCH]
    cdef double place, angle
    cdef int power, powers = min(<int>(12 + 1.3 * beta), <int>MOST_TERMS)  # to a double's last bit
    terms[0] = 1
    for power in range(1, powers):
        terms[power] = terms[power - 1] * (beta / (2 * power)) * (beta / (2 * power))
    while left:
        count = min(left, <Index>BATCH)
        for i in range(BATCH):
            place = values[i] * (2 / duration) if i < count else 0
            inside[i], window[i] = 1 - place * place, 0
        for power in range(powers - 1, -1, -1):
            for i in range(BATCH):
                window[i] = window[i] * inside[i] + terms[power]
        for i in range(count):
            angle = M_PI * (2 * cutoff * values[i])
            values[i] = 0 if inside[i] < 0 else window[i] * (sin(angle) / angle if angle else 1)
        values, left = values + count, left - count
    return result


def chebyshev(series, places):
    """Clenshaw's sum of a Chebyshev series whose first term counts half."""
    cdef cnp.ndarray result = np.array(places, np.float64, order="C")
    cdef cnp.ndarray coefficients = np.ascontiguousarray(series, np.float64)
    cdef double* values = values_of(result)
    cdef const double* terms = values_of(coefficients)
    cdef Index left = cnp.PyArray_SIZE(result), count, term, i
    cdef double twice[BATCH]
    cdef double newer[BATCH]
    cdef double older[BATCH]
    cdef double coefficient
    while left:
        count = min(left, <Index>BATCH)
        for i in range(BATCH):
            twice[i], newer[i], older[i] = 2 * values[i] if i < count else 0, 0, 0
        for term in range(cnp.PyArray_SIZE(coefficients) - 1, 0, -1):
            coefficient = terms[term]
            for i in range(BATCH):
                newer[i], older[i] = twice[i] * newer[i] - older[i] + coefficient, newer[i]
        for i in range(count):
            values[i] = values[i] * newer[i] - older[i] + terms[0] / 2
        values, left = values + count, left - count
    return result
