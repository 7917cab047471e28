"""A correlation whose lags are few beside its length: out[l] = sum of x[n + l] * conj(y[n]).

It goes along y a stretch at a time, and adds each stretch's part to sums in double precision. So
the work area and the rounding depend on the lags, and not on the signals' length.

    dot-products      one for each lag
    summed-spectra    a stretch is some blocks. Each block of y, reversed, is a filter for the
                      window of x that starts with it, as in overlap-save. Their products are
                      summed as spectra, and transformed back once.

Both signals have their time last, and are already broadcast. Every lag has some overlap.
"""

cimport cython
cimport numpy as cnp
from libc.math cimport INFINITY, isfinite, ldexp
from libc.stddef cimport ptrdiff_t
from libc.string cimport memset

from .._engine.arrays cimport Operand, channel_count, describe, is_plain
from .._engine.base cimport Index, divide_up, round_up
from .._engine.costs cimport (
    MOST_TERMS, Bill, charge, charge_transforms, costs_for, counted_terms, far_share, new_bill,
    term_named,
)
from .._engine.csrc cimport FL_ALIGNMENT, fl_kernels, fl_products, fl_share, fl_slot, fl_window
from .._engine.design cimport points_in
from .._engine.dispatch cimport cache_bytes, current_set, kernels_for
from .._engine.memory cimport Area, new_area, reserve
from .._engine.moving cimport Buffer, Channels, load, store
from .._engine.padding cimport ZEROS, Padding
from .._engine.runner cimport Pacer, Tasks, note_route, spend, worker_count
from .._engine.transforms cimport Transform, transform_for
from .stretch cimport Rows, Sums, add_outliers, peak_of, rows_of, sums_of, tame, value_at

import numpy as np

from .._engine.explanation import Estimate

cnp.import_array()

cdef enum:
    DOT_LAGS = 1024         # at once: they and a chain of samples fit the first cache
    DOT_STRETCH = 8192
    MOST_BLOCKS = 16        # in a stretch. The inverse transform is then 3% of the work.
    LARGEST_SPAN = 1 << 24
    MOST_CHANNELS = 16      # that are loaded together, where they lie side by side

cdef int CALL = term_named("call"), TRACK = term_named("track"), DOT_TAP = term_named("dot_tap")
cdef int COPIED_SAMPLE = term_named("copied_sample"), FAR_POINT = term_named("far_point")
cdef int SPECTRUM_PRODUCT = term_named("spectrum_product")

# How a call is cut up. Its lags go in batches, each of which takes a pass over the signals.
cdef struct Sizes:
    Index span              # of a transform, or 0 for dot products
    Index block, blocks     # samples of y in a block, and blocks in a stretch
    Index batch             # neighbouring lags
    Index window            # samples of x that the last block needs
    double nanoseconds

cdef struct Job:
    const fl_kernels* kernels
    const double* costs
    Operand x, y
    Index first_lag, lag_step, lags
    Index begin, end        # the samples of y that meet x at some lag
    int planes


cdef int describe_job(Job* job, x, y, lags, bint double_precision) except -1:
    cdef int instruction_set = current_set()
    job.kernels = kernels_for(instruction_set, double_precision)
    job.costs = costs_for(instruction_set, double_precision)
    describe(&job.x, x, -1, "x")
    describe(&job.y, y, -1, "y")
    job.first_lag, job.lag_step, job.lags = lags.start, lags.step, len(lags)
    job.begin = max(0, -(job.first_lag + (job.lags - 1) * job.lag_step))
    job.end = min(job.y.length, job.x.length - job.first_lag)
    job.planes = max(job.x.parts, job.y.parts)
    return 0


cdef Sizes sizes_for(const Job* job, Index span, Bill* bill) noexcept:
    """The sizes that go with a span, and their price."""
    cdef const fl_kernels* kernels = job.kernels
    cdef Index length = job.end - job.begin, batch, block, blocks = 1
    cdef Index span_bytes = span * job.planes * kernels.sample_bytes
    if span:
        batch = min(job.lags, span - min(span // 2, round_up(length, kernels.width)))
        block = span - round_up(batch, kernels.width)
        blocks = max(2, min(cache_bytes(2) // (8 * span_bytes), <Index>MOST_BLOCKS))
        blocks = min(blocks, divide_up(length, block))
    else:
        batch, block = min(job.lags, <Index>DOT_LAGS), min(length, <Index>DOT_STRETCH)
    if job.lag_step > 1:
        batch = 1

    length = min(length, job.x.length + batch)
    cdef double passes = <double>channel_count(&job.x) * divide_up(job.lags, batch)
    cdef double steps = divide_up(length, block), points = points_in(span, job.planes)
    charge(bill, CALL, 1)
    charge(bill, TRACK, passes)
    charge(bill, COPIED_SAMPLE, passes * job.planes * (2 * length + batch))
    if span:
        charge_transforms(bill, <Index>points, passes * (steps + 0.5 * steps / blocks), 0)
        charge(bill, SPECTRUM_PRODUCT, passes * steps * points)
        charge(bill, FAR_POINT, passes * steps * points * far_share((2 * blocks + 4) * span_bytes))
    else:
        charge(bill, DOT_TAP, passes * job.planes * job.planes * length * batch)
    return Sizes(span, block, blocks, batch, span or block + batch - 1, bill.nanoseconds)


cdef Index cheapest_span(const Job* job) noexcept:
    cdef Index span = 4 * job.kernels.leaf_points, best = span
    cdef double least = INFINITY
    cdef Bill bill
    while span <= LARGEST_SPAN:
        bill = new_bill(job.costs, NULL)
        if sizes_for(job, span, &bill).nanoseconds < least:
            best, least = span, bill.nanoseconds
        if span > 32 * job.lags:
            break
        span *= 2
    return best


@cython.final
cdef class LagSums(Tasks):
    cdef Job job
    cdef Sizes sizes
    cdef Operand out            # its first axis has the part of each segment of time
    cdef Transform transform
    cdef const fl_kernels* doubles
    cdef Index together, batches    # channels in a group, and batches of lags
    cdef ptrdiff_t sources[MOST_BLOCKS]
    # A worker's area, as offsets in bytes. Rows of x and y have room for a stretch and a window.
    cdef Index row_bytes, span_bytes, sums_bytes, area_bytes
    cdef Index x_rows, y_rows, x_spare, y_spare, sums
    cdef Index x_shelf, y_shelf, scratch, reversed, outputs

    cdef void plan_area(self) noexcept:
        cdef const Sizes* sizes = &self.sizes
        cdef Index planes = self.job.planes, sample_bytes = self.job.kernels.sample_bytes, used = 0
        cdef Index row = (sizes.blocks - 1) * sizes.block + sizes.window
        self.row_bytes = round_up(row * sample_bytes, FL_ALIGNMENT)
        self.span_bytes = sizes.span * sample_bytes
        self.sums_bytes = sizes.batch * sizeof(double)
        self.x_rows = reserve(&used, self.together * planes * self.row_bytes)
        self.y_rows = reserve(&used, self.together * planes * self.row_bytes)
        self.x_spare = reserve(&used, planes * self.row_bytes)
        self.y_spare = reserve(&used, planes * self.row_bytes)
        self.sums = reserve(&used, self.together * planes * self.sums_bytes)
        self.x_shelf = reserve(&used, sizes.blocks * planes * self.span_bytes)
        self.y_shelf = reserve(&used, sizes.blocks * planes * self.span_bytes)
        self.scratch = reserve(&used, planes * self.span_bytes)
        self.reversed = reserve(&used, planes * self.span_bytes)
        self.outputs = reserve(&used, planes * self.span_bytes)
        self.area_bytes = used

    cdef object new_work_area(self):
        cdef Area area = new_area(self.area_bytes)
        memset(area.memory.start + self.reversed, 0, self.job.planes * self.span_bytes)
        return area

    cdef Channels channels_of(self, const Operand* operand, Index group) noexcept nogil:
        """A group: neighbours along the last channel axis."""
        cdef int axis = operand.axes - 1
        cdef Index groups = divide_up(operand.shape[axis], self.together)
        cdef Index first = group % groups * self.together, stride = operand.strides[axis]
        cdef Channels channels = Channels(operand, operand.data + first * stride,
                                          min(self.together, operand.shape[axis] - first), stride)
        group //= groups
        for axis in range(operand.axes - 2, -1, -1):
            channels.data += group % operand.shape[axis] * operand.strides[axis]
            group //= operand.shape[axis]
        return channels

    cdef Buffer loaded(self, Channels channels, Index first, Index count, char* to) noexcept nogil:
        cdef Padding zeros = Padding(ZEROS, 0)
        cdef Buffer rows = Buffer(self.job.kernels, to, self.row_bytes, self.job.planes)
        if (rows.planes == 1 and is_plain(channels.operand, rows.kernels)
                and 0 <= first <= channels.operand.length - count):
            return Buffer(rows.kernels, channels.data + first * channels.operand.stride,
                          channels.stride, 1)
        load(rows, channels, first, first + count, &zeros)
        return rows

    cdef int run_task(self, object area, Index task, Index first, Pacer* pacer) except -1 nogil:
        cdef const Job* job = &self.job
        cdef char* start = (<Area>area).memory.start
        cdef Index group = task // self.batches, done = task % self.batches * self.sizes.batch
        cdef Index lag = job.first_lag + done * job.lag_step
        cdef Index lags = min(self.sizes.batch, job.lags - done)
        cdef Index at = max(job.begin + first, 1 - lags - lag)
        cdef Index end = min(job.begin + first + self.segment, job.end, job.x.length - lag)
        cdef Channels x = self.channels_of(&job.x, group), y = self.channels_of(&job.y, group)
        cdef Buffer sums = Buffer(self.doubles, start + self.sums, self.sums_bytes, job.planes)
        cdef Buffer x_rows, y_rows
        cdef Index count, reach, channel
        cdef Sums own
        memset(sums.data, 0, x.count * job.planes * self.sums_bytes)
        while at < end:
            count = min(end - at, self.sizes.blocks * self.sizes.block)
            reach = count + lags - 1
            if self.sizes.span:
                reach = (count - 1) // self.sizes.block * self.sizes.block + self.sizes.span
            x_rows = self.loaded(x, at + lag, reach, start + self.x_rows)
            y_rows = self.loaded(y, at, count, start + self.y_rows)
            for channel in range(x.count):
                own = sums_of(sums, channel, lags)
                self.add_stretch(&own, rows_of(x_rows, channel, reach),
                                 rows_of(y_rows, channel, count), at + lag, start, pacer)
            spend(pacer, self.nanoseconds * self.segments / self.tasks * count
                  / min(job.end - job.begin, job.x.length + lags))
            at += count
        cdef Channels out = self.channels_of(&self.out, group)
        out.data += first // self.segment * self.out.strides[0]
        store(out, done, done + lags, sums)
        return 0

    cdef int add_stretch(self, Sums* sums, Rows x, Rows y, Index origin, char* start,
                         Pacer* pacer) except -1 nogil:
        cdef const Job* job = &self.job
        cdef bint transformed = self.sizes.span > 0
        cdef double x_peak, y_peak
        cdef int exponent = 0
        # Dot products take any sample as it comes, unless it would meet the padding.
        if transformed or not 0 <= origin <= job.x.length - x.count:
            x_peak, y_peak = peak_of(&x), peak_of(&y)
            if not (isfinite(x_peak) and isfinite(y_peak)):
                add_outliers(sums, &x, &y, -origin, job.x.length - origin, pacer)
            exponent += tame(&x, x_peak, start + self.x_spare, self.row_bytes, transformed)
            exponent += tame(&y, y_peak, start + self.y_spare, self.row_bytes, transformed)
        if transformed:
            self.add_spectra(sums, &x, &y, exponent, start)
            return 0
        job.kernels.lag_sums(x.plane[0], y.plane[0], y.count, 1, sums.plane[0], sums.count)
        if job.planes == 2:
            job.kernels.lag_sums(x.plane[1], y.plane[1], y.count, 1, sums.plane[0], sums.count)
            job.kernels.lag_sums(x.plane[1], y.plane[0], y.count, 1, sums.plane[1], sums.count)
            job.kernels.lag_sums(x.plane[0], y.plane[1], y.count, -1, sums.plane[1], sums.count)
        return 0

    cdef void add_spectra(self, Sums* sums, const Rows* x, const Rows* y, int exponent,
                          char* start) noexcept nogil:
        cdef const fl_kernels* kernels = self.job.kernels
        cdef Index block = self.sizes.block, blocks = divide_up(y.count, block), index, count, lag
        cdef Index sample_bytes = kernels.sample_bytes
        cdef fl_share whole = fl_share(0, 1, 1)
        cdef fl_window window
        cdef char* taps
        cdef int plane
        window.fft, window.work = &self.transform.fft, start + self.scratch
        window.planes, window.limit, window.skip = self.job.planes, INFINITY, block
        for index in range(blocks):
            for plane in range(window.planes):
                window.x[plane] = x.plane[plane] + index * block * sample_bytes
            kernels.window_forward(&window, fl_slot(start + self.x_shelf, index, blocks), whole)
            # The block's first sample is tap `block`, so that lag 0 is the output there. The taps
            # carry the conjugate's sign, and the round trip's scale factor.
            count = min(block, y.count - index * block)
            for plane in range(window.planes):
                window.x[plane] = taps = start + self.reversed + plane * self.span_bytes
                memset(taps, 0, (block + 1 - count) * sample_bytes)
                kernels.reverse(y.plane[plane] + index * block * sample_bytes,
                                taps + (block + 1 - count) * sample_bytes, count,
                                (1.0 - 2 * plane) / window.fft.points)
            kernels.window_forward(&window, fl_slot(start + self.y_shelf, index, blocks), whole)

        cdef fl_products products = fl_products(start + self.x_shelf, start + self.y_shelf, blocks,
                                                blocks, &self.sources[0])
        for plane in range(window.planes):
            window.y[plane] = start + self.outputs + plane * self.span_bytes
        kernels.window_inverse(&window, &products, whole)
        cdef double value
        for plane in range(window.planes):
            for lag in range(sums.count):
                value = value_at(<char*>window.y[plane], lag, sample_bytes == 4)
                sums.plane[plane][lag] += ldexp(value, exponent) if exponent else value


cdef bint lie_side_by_side(const Operand* operand) noexcept:
    return 0 < abs(operand.strides[operand.axes - 1]) < abs(operand.stride)


def estimate(x, y, lags, bint double_precision, bint direct):
    """What `sum_lags` would do, and its price."""
    cdef Job job
    cdef double counts[MOST_TERMS]
    describe_job(&job, x, y, lags, double_precision)
    cdef Bill bill = new_bill(job.costs, counts)
    cdef Sizes sizes = sizes_for(&job, 0 if direct else cheapest_span(&job), &bill)
    route, detail = ("dot-products", "") if direct else ("summed-spectra", f"FFT of {sizes.span:,}")
    return Estimate(route, bill.nanoseconds, terms=counted_terms(&bill), detail=detail)


def sum_lags(x, y, lags, bint direct, workers, out):
    """Write the sums into `out`, in its precision. All three have a channel axis at least."""
    cdef LagSums self = LagSums.__new__(LagSums)
    cdef Job* job = &self.job
    describe_job(job, x, y, lags, out.real.itemsize == 8)
    cdef Bill bill = new_bill(job.costs, NULL)
    self.sizes = sizes_for(job, 0 if direct else cheapest_span(job), &bill)
    self.doubles = kernels_for(current_set(), True)
    if not direct:
        self.transform = transform_for(job.kernels, points_in(self.sizes.span, job.planes))
        self.sources[:] = range(MOST_BLOCKS)
    cdef Index channels = job.x.shape[job.x.axes - 1], length = job.end - job.begin
    self.together, self.batches = 1, divide_up(job.lags, self.sizes.batch)
    if lie_side_by_side(&job.x) or lie_side_by_side(&job.y):
        self.together = min(channels, <Index>MOST_CHANNELS)
    self.plan_area()
    cdef Index tasks = (channel_count(&job.x) // channels * divide_up(channels, self.together)
                        * self.batches)

    self.own((x, y), bill.nanoseconds, worker_count(workers), True)
    cdef Index segment = self.even_segment(tasks, length, 4 * self.sizes.blocks * self.sizes.block)
    parts = out[None]
    if segment < length:
        parts = np.empty((divide_up(length, segment), *out.shape), "dD"[job.planes - 1])
    self.arrays += (parts,)
    describe(&self.out, parts, -1, "out")
    note_route("dot-products" if direct else "summed-spectra")
    self.run_all(tasks, length, segment)
    if segment < length:
        with np.errstate(all="ignore"):
            out[...] = parts.sum(axis=0)
