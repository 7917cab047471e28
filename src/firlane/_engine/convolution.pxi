# Convolution of whole arrays: any window of the full result.
#
# A segment of time starts its engine afresh, on the inputs that its first output needs.

cdef enum:
    SHORT_BYTES = 16 << 10

cdef enum:
    FULL, SAME, VALID, CAUSAL

cdef tuple MODES = ("full", "same", "valid", "causal")


@cython.final
@cython.no_gc
cdef class Convolution(Tasks):
    cdef cnp.ndarray signal, result
    cdef Taps taps
    cdef Job job
    cdef Design design
    cdef Index inputs, group_size

    cdef int fill(self, Method method, Index workers) except -1:
        cdef const Layout* layout = &self.job.layout
        cdef Taps taps = self.taps
        cdef Index outputs = layout.y.length, segment = outputs, groups, hop
        self.inputs = (min(self.job.start + outputs, layout.x.length)
                       - max(self.job.start - taps.count + 1, 0))
        cdef Workload work = workload(
            taps, self.inputs, outputs, layout.channels * layout.y.parts // taps.planes,
            taps.filters)
        choose_design(&self.design, &work, method if can_transform(taps) else DIRECT)
        self.nanoseconds = self.design.nanoseconds
        workers = self.useful_workers(workers)
        self.group_size = 1
        if is_interleaved(layout):
            self.group_size = group_size_for(&self.design, layout.axis[layout.axes - 1].size,
                                             layout.y.parts)
        if self.job.in_place:   # segments would overwrite each other's input
            self.group_size = min(self.group_size, divide_up(layout.channels, workers))
        groups = group_count(layout, self.group_size)
        if workers > 1 and not self.job.in_place:
            segment = self.segment_for(workers, groups, outputs, 64 * taps.count)
            if self.design.span:    # a whole number of blocks, with the run-up
                hop = self.design.span - overlap_for(taps.kernels, self.design.head)
                segment += (hop - (segment + taps.count - 1) % hop) % hop
        return self.complete(workers, groups, outputs, segment)

    cdef object new_work_area(self):
        cdef const Layout* layout = &self.job.layout
        cdef Index longest = self.inputs + self.taps.count
        cdef Engine engine = build_engine(
            self.taps, &self.design, layout.y.parts, self.group_size,
            self.group_size if layout.axis[layout.axes - 1].filter_step else 1,
            self.group_size, False, longest)
        engine.sample_nanoseconds = self.nanoseconds / layout.channels / longest
        return engine

    cdef int run_task(self, object engine, Index index, Index first, Pacer* pacer) except -1 nogil:
        cdef const Job* job = &self.job
        cdef Index member, filter, slot
        cdef Group group
        find_group(&group, &job.layout, self.group_size, index)
        for member in range(group.size):
            filter = group.filter + member * group.axis.filter_step
            slot = member if group.axis.filter_step else 0
            if slot == member and tracks_of(<Engine>engine, member).filter != filter:
                transform_filter(<Engine>engine, filter, slot)
            assign_filter(<Engine>engine, member, filter, slot)
            reset_channel(<Engine>engine, member)
        first += job.start
        return pump(<Engine>engine, None, job, &group, 0, 1,
                    min(max(first - self.taps.count + 1, 0), job.layout.x.length), first,
                    min(first + self.segment, job.start + job.layout.y.length), pacer)


cdef inline bint can_transform(Taps taps) noexcept:
    """Taps near the top of the type's range would overflow their own spectrum."""
    return taps.headroom() > 64


cdef bint convolve_short(const Operand* x, const Operand* taps, char* y, Index start, Index count,
                         Method method, bint flush_subnormals) noexcept:
    """One real channel by the direct form, padded on the stack, where making an engine would cost
    more than the filtering. Returns False, with nothing written, if that is not the case."""
    cdef double area[SHORT_BYTES >> 3]
    cdef bint double_precision = needs_double(x), finite
    cdef int instruction_set = current_set
    cdef const fl_kernels* kernels = fl_kernels_for(instruction_set, double_precision)
    cdef const double* costs = cost_tables[instruction_set][double_precision]
    cdef Index size = kernels.sample_bytes, pad = (taps.length - 1) * size
    if (x.axes or taps.axes or x.parts == 2 or taps.parts == 2 or 2 * x.length < taps.length
            or x.length > SHORT_BYTES or (x.length + 3 * taps.length) * size > SHORT_BYTES):
        return False
    cdef Workload work = Workload(kernels, costs, taps.length, x.length, count, 1, 1, 1)
    cdef Design design
    choose_design(&design, &work, method)
    if design.method != DIRECT or design.nanoseconds > 2 * RELEASE_NANOSECONDS:
        return False
    cdef char* coefficients = <char*>area
    cdef char* samples = coefficients + taps.length * size + pad
    cdef fl_term term = fl_term(samples + start * size, coefficients, taps.length)
    move_rows(kernels, True, taps, taps.data, taps.length, 1, 0, coefficients, 0, 1)
    cdef uint64_t mode = fl_enter_float_mode(flush_subnormals)
    finite = isfinite(kernels.magnitude(coefficients, taps.length))
    if finite:
        memset(samples - pad, 0, pad)
        move_rows(kernels, True, x, x.data, x.length, 1, 0, samples, 0, 1)
        memset(samples + x.length * size, 0, pad)
        kernels.direct(&term, 1, y, count, fl_ahead(NULL, NULL))
    fl_leave_float_mode(mode)
    return finite


cdef convolve_operands(cnp.ndarray x, Operand* signal, cnp.ndarray taps, Operand* kernel,
                       Index start, Index count, Index axis, Method method, Index workers, out,
                       bint flush_subnormals):
    cdef bint double_precision = needs_double(signal)
    cdef cnp.ndarray result = make_result(
        out, signal, kernel, axis, count,
        result_type(double_precision, max(signal.parts, kernel.parts)))
    if cnp.PyArray_SIZE(result) == 0:
        return result
    if out is None and convolve_short(signal, kernel, cnp.PyArray_BYTES(result), start, count,
                                      method, flush_subnormals):
        return result
    # Convolution commutes. The shorter operand makes the better filter, but a filter has to be
    # finite, because it meets the zeros around the signal.
    cdef bint swap = 2 * signal.length < kernel.length and cnp.PyArray_SIZE(x) <= BANK_LIMIT
    cdef Taps loaded = load_taps(signal if swap else kernel, double_precision)
    if not loaded.finite and (swap or signal.length <= 2 * kernel.length):
        swap = not swap
        loaded = load_taps(signal if swap else kernel, double_precision)
    if not loaded.finite:
        from ._defining_sum import fill_by_defining_sum
        fill_by_defining_sum(result, x, taps, start, axis)
        return result

    cdef Convolution convolution = Convolution.__new__(Convolution)
    cdef Job* job = &convolution.job
    copy_operand(&job.layout.x, kernel if swap else signal)
    convolution.signal = connect(&job.layout, taps if swap else x, result, &loaded.source, axis,
                                 &job.in_place)
    convolution.result, convolution.taps = result, loaded
    convolution.flush_subnormals = flush_subnormals
    job.start = start
    convolution.fill(method, workers)
    return result


def convolve(x, taps, mode, axis, method, workers, out):
    cdef Operand signal, kernel
    cdef Index time_axis = axis if type(axis) is int and axis == -1 else whole_number(axis, "axis")
    cdef cnp.ndarray samples = as_array(x, "x"), coefficients = as_array(taps, "taps")
    describe(&signal, samples, time_axis, "x")
    describe_taps(&kernel, coefficients, time_axis)
    cdef Index start = 0, count = signal.length
    cdef int chosen = choice(mode, MODES, "mode")
    if chosen == FULL:
        count += kernel.length - 1 if count else 0
    elif chosen == SAME:
        start = (kernel.length - 1) // 2
    elif chosen == VALID:
        start, count = kernel.length - 1, max(count - kernel.length + 1, 0)
    return convolve_operands(samples, &signal, coefficients, &kernel, start, count, time_axis,
                             method_named(method), worker_count(workers), out, True)


def convolve_window(x, taps, Index start, Index count, Index axis, method, workers, out,
                    bint keep_subnormals):
    """Samples `start` to `start + count` of the full convolution."""
    cdef Operand signal, kernel
    cdef cnp.ndarray samples = as_array(x, "x"), coefficients = as_array(taps, "taps")
    describe(&signal, samples, axis, "x")
    describe_taps(&kernel, coefficients, axis)
    cdef Index full = signal.length + kernel.length - 1 if signal.length else 0
    if start < 0 or count < 0 or (count and start + count > full):
        raise ValueError(f"samples {start} to {start + count} are not all among the {full} made")
    return convolve_operands(samples, &signal, coefficients, &kernel, start, count, axis,
                             method_named(method), worker_count(workers), out, not keep_subnormals)
