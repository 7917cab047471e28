"""Taps in a design's form."""

cimport cython
from libc.stdint cimport uint64_t
from libc.string cimport memcmp, memcpy

from .csrc cimport fl_kernels, fl_slot
from .design cimport Design, Level, largest_span
from .dispatch cimport enter_float_mode, leave_float_mode
from .layout cimport Group, find_group, is_single
from .memory cimport allocate, release, reserve, touch
from .taps cimport blank_like, fit_range, row_of

cdef enum:
    RELEASE_BYTES = 64 << 10    # making fewer spectra than this keeps the GIL


@cython.final
@cython.no_gc
cdef class Prepared:
    def __dealloc__(self):
        release(&self.memory)


cdef Index count_paths(Taps taps, const Wiring* wiring, bint sparse) noexcept nogil:
    cdef Index paths = wiring.inputs * wiring.outputs, index
    for index in range(taps.filters if sparse else 0):
        paths -= taps.magnitudes[index] == 0
    return paths


cdef Index size_set(Prepared self) noexcept:
    cdef const Design* design = &self.transforms.design
    cdef Index path_bytes = self.paths * self.transforms.frame_bytes, total = 0
    cdef int i
    if design.span and self.paths and is_single(&self.wiring):
        return self.transforms.kernels.block_spectrum_bytes(self.transforms.fft[0].points)
    reserve(&total, design.span * path_bytes)
    for i in range(design.level_count):
        self.level_offsets[i] = reserve(
            &total, design.levels[i].parts * design.levels[i].span * path_bytes)
    return total


cdef Prepared make_prepared(Taps taps, Transforms transforms, const Wiring* wiring, Index paths,
                            Index set_count, Index set_entries):
    cdef Prepared self = Prepared.__new__(Prepared)
    cdef Index total = 0
    self.taps, self.transforms, self.wiring, self.paths = taps, transforms, wiring[0], paths
    self.set_count, self.set_entries, self.set_bytes = set_count, set_entries, size_set(self)
    reserve(&total, (wiring.outputs + 1 + paths) * sizeof(ptrdiff_t))
    cdef Index sets = reserve(&total, set_entries * sizeof(FilterSet))
    cdef Index spectra = reserve(&total, set_count * self.set_bytes)
    cdef char* start = allocate(&self.memory, total)
    self.first_path = <ptrdiff_t*>start
    self.sources = self.first_path + wiring.outputs + 1
    self.sets, self.spectra = <FilterSet*>(start + sets), start + spectra
    return self


cdef void list_paths(Prepared self, bint sparse) noexcept:
    cdef Index path = 0, output, source
    for output in range(self.wiring.outputs):
        self.first_path[output] = path
        for source in range(self.wiring.inputs):
            if not sparse or self.taps.magnitudes[output * self.wiring.filter_step + source]:
                self.sources[path] = source
                path += 1
    self.first_path[self.wiring.outputs] = path


cdef void transform_path(Prepared self, const FilterSet* filters, Index output, Index path,
                         char* work) noexcept nogil:
    cdef const fl_kernels* kernels = self.transforms.kernels
    cdef const Design* design = &self.transforms.design
    cdef const Level* level
    cdef Index filter = filter_of(self, filters, output, path), first, part, later
    cdef Index frame_bytes = self.transforms.frame_bytes
    cdef int planes = self.taps.planes, index, plane
    cdef const void* taps[2]
    cdef fl_slot slot
    if design.span:
        for plane in range(planes):
            taps[plane] = row_of(self.taps, filter, plane, 0)
        if is_single(&self.wiring):
            kernels.block_spectrum(self.transforms.fft[0], taps, planes, design.head, work,
                                   filters.spectra)
            return
        first = self.first_path[output]
        slot = fl_slot(filters.spectra + first * design.span * frame_bytes, path - first,
                       self.first_path[output + 1] - first)
        kernels.taps_spectrum(self.transforms.fft[0], taps, planes, design.head, work, slot)
    for index in range(design.level_count):
        level = &design.levels[index]
        slot = fl_slot(filters.spectra + self.level_offsets[index], path, self.paths)
        later = level.parts - 1
        for part in range(level.parts):
            first = level.offset + part * level.block
            for plane in range(planes):
                taps[plane] = row_of(self.taps, filter, plane, 0) + first * kernels.sample_bytes
            kernels.taps_spectrum(self.transforms.fft[index], taps, planes,
                                  min(level.block, level.end - first), work, slot)
            if part == 0:
                slot = fl_slot(<char*>slot.shelf + self.paths * level.span * frame_bytes,
                               path * later, self.paths * later)
            else:
                slot.index += 1


cdef void transform_set(Prepared self, const FilterSet* filters, char* work) noexcept nogil:
    cdef Index output, path
    for output in range(self.wiring.outputs if self.set_bytes else 0):
        for path in range(self.first_path[output], self.first_path[output + 1]):
            transform_path(self, filters, output, path, work)


cdef inline Index set_step(const Wiring* wiring) noexcept nogil:
    """How many sets have their filters interleaved with each other."""
    return wiring.filter_step // wiring.inputs


cdef void transform_sets(Prepared self, char* work) noexcept nogil:
    cdef Index step = set_step(&self.wiring), index
    cdef FilterSet filters
    cdef uint64_t mode = enter_float_mode(True)
    for index in range(self.set_count):
        filters = FilterSet(
            (index // step * step * self.wiring.outputs + index % step) * self.wiring.inputs,
            self.spectra + index * self.set_bytes)
        transform_set(self, &filters, work)
    leave_float_mode(mode)


cdef void assign_sets(Prepared self, const Layout* layout) noexcept:
    cdef Index step = set_step(&self.wiring), index, first
    cdef Group group
    for index in range(layout.channels):
        find_group(&group, layout, 1, index)
        first = group.filter // self.wiring.inputs
        self.sets[group.channel] = FilterSet(group.filter, self.spectra + self.set_bytes * (
            first // (step * self.wiring.outputs) * step + first % step))


cdef Prepared prepare_filter(Taps taps, Transforms transforms, const Wiring* wiring, bint sparse,
                             const Layout* layout):
    cdef Index set_count = taps.filters // (wiring.inputs * wiring.outputs) if layout else 1
    cdef Prepared self = make_prepared(taps, transforms, wiring, count_paths(taps, wiring, sparse),
                                       set_count, layout.channels if set_count > 1 else 1)
    cdef Memory work = Memory(NULL, NULL, NULL)
    list_paths(self, sparse)
    self.sets[0] = FilterSet(0, self.spectra)
    if set_count > 1:
        assign_sets(self, layout)
    if self.set_bytes == 0:
        return self
    allocate(&work, largest_span(&transforms.design) * transforms.frame_bytes)
    fit_range(taps, wiring.inputs)
    if set_count * self.set_bytes < RELEASE_BYTES:
        transform_sets(self, work.start)
    else:
        with nogil:
            transform_sets(self, work.start)
    release(&work)
    return self


cdef Prepared prepare_room(Taps taps, Transforms transforms, const Wiring* wiring, Index units):
    cdef Prepared self = make_prepared(taps, transforms, wiring, wiring.inputs * wiring.outputs,
                                       units, units)
    cdef Index unit
    list_paths(self, False)
    for unit in range(units):
        self.sets[unit] = FilterSet(-1, self.spectra + unit * self.set_bytes)
    return self


cdef void load_unit(Prepared prepared, Index unit, Index first_filter, char* work) noexcept nogil:
    if prepared.sets[unit].first_filter != first_filter:
        prepared.sets[unit].first_filter = first_filter
        transform_set(prepared, &prepared.sets[unit], work)


cdef Prepared blank_filter_like(Prepared prepared):
    cdef Prepared self = make_prepared(
        blank_like(prepared.taps), prepared.transforms, &prepared.wiring, prepared.paths,
        prepared.set_count, prepared.set_entries)
    cdef Index index
    memcpy(self.first_path, prepared.first_path, <char*>self.sets - <char*>self.first_path)
    for index in range(self.set_entries):
        self.sets[index].first_filter = prepared.sets[index].first_filter
        self.sets[index].spectra = self.spectra + (prepared.sets[index].spectra - prepared.spectra)
    touch(self.spectra, self.set_count * self.set_bytes)
    return self


cdef bint can_blend(Prepared a, Prepared b) noexcept nogil:
    """For filters with the same transforms and units: whether they lie the same way in memory."""
    cdef Index index
    if (a.taps.gains or b.taps.gains or a.taps.filters != b.taps.filters or a.paths != b.paths
            or a.set_entries != b.set_entries or a.wiring.filter_step != b.wiring.filter_step):
        return False
    for index in range(a.set_entries):
        if a.sets[index].first_filter != b.sets[index].first_filter:
            return False
    return not memcmp(a.first_path, b.first_path,
                      (a.wiring.outputs + 1 + a.paths) * sizeof(ptrdiff_t))


cdef inline void blend_area(const fl_kernels* kernels, char* to, const char* a, const char* b,
                            Index size, double weight) noexcept nogil:
    if to != a:
        memcpy(to, a, size)
    kernels.blend(b, weight, to, 1 - weight, size // kernels.sample_bytes)


cdef void blend_filters(Prepared to, Prepared a, Prepared b, double weight) noexcept nogil:
    blend_area(to.taps.kernels, to.taps.data, a.taps.data, b.taps.data,
               to.taps.filters * to.taps.filter_bytes, weight)
    blend_area(to.taps.kernels, to.spectra, a.spectra, b.spectra, to.set_count * to.set_bytes,
               weight)
