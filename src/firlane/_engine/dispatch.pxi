# The instruction set in use. Objects keep the one that they were made with.

cdef enum:
    MAX_INSTRUCTION_SETS = 4

cdef int current_set = 0


cdef str set_name(int index):
    return fl_instruction_set_name(index).decode()


cdef int set_index(name) except -1:
    names = tuple([set_name(index) for index in range(fl_instruction_set_count())])
    return choice(name, names, "instruction set")


def instruction_sets():
    """The names of the instruction sets that this processor runs, slowest first."""
    return tuple([
        set_name(index)
        for index in range(fl_instruction_set_count())
        if fl_instruction_set_runs_here(index)
    ])


def instruction_set():
    return set_name(current_set)


def use_instruction_set(name):
    global current_set
    cdef int index = set_index(name)
    if not fl_instruction_set_runs_here(index):
        raise ValueError(
            f"this processor does not have {name}: use one of {', '.join(instruction_sets())}"
        )
    current_set = index


def cpu_name():
    cdef char name[49]
    fl_cpu_name(name)
    return name.decode("ascii", "replace").strip()


cdef bint is_double(dtype) except -1:
    return np.finfo(dtype).bits == 64


def multiply_add_peak(dtype):
    """Multiply-adds a second on one core with no memory traffic: the best of several bursts."""
    cdef const fl_kernels* kernels = fl_kernels_for(current_set, is_double(dtype))
    cdef double best = 0, done
    for _ in range(20):
        start = time.perf_counter()
        done = kernels.spin(200_000)
        best = max(best, done / (time.perf_counter() - start))
    return best
