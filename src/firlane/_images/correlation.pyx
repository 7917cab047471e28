"""Running a job: the route that the router names, over all its tiles, on any number of threads."""

cimport cython

from .._engine.base cimport Index, divide_up
from .._engine.runner cimport Pacer, Tasks, note_route
from .job cimport DIRECT, MEAN, Cut, Job
from .router cimport choose_cut, route_name
from .spectra cimport Spectra, prepare_spectra, spectral_walk
from .walk cimport Walk, count_tiles, direct_walk

cdef enum:
    TILES_PER_WORKER = 4


@cython.final
cdef class Tiles(Tasks):
    """A task is a segment of the tiles."""
    cdef Job job
    cdef Cut cut
    cdef Index count
    cdef Spectra spectra    # or None, for the direct sums

    cdef object new_work_area(self):
        if self.spectra is None:
            return direct_walk(self.job, &self.cut)
        return spectral_walk(self.spectra)

    cdef int run_task(self, object area, Index group, Index first, Pacer* pacer) except -1 nogil:
        note_route(route_name(self.job, (<Walk>area).cut.route))
        return (<Walk>area).run(first, min(first + self.segment, self.count), pacer)

    cdef void share_out(self) noexcept:
        """Cut the first axis too, if the workers have too few tiles. Work in place and a running
        mean must go down it in order."""
        cdef Index layers = self.cut.step[0], overlap = self.job.axes[0].reach - 1
        cdef Index tiles = count_tiles(self.job, &self.cut)
        cdef Index most = max(layers // (8 * overlap + self.cut.block),
                              min(divide_up(self.workers, tiles), layers // self.cut.block), 1)
        if self.workers > 1 and not self.job.in_place and self.job.kind != MEAN:
            self.cut.step[0] = divide_up(
                layers, min(divide_up(TILES_PER_WORKER * self.workers, tiles), most))


def run(Job job not None):
    """Fill the job's `y`, which is not empty."""
    cdef Tiles tiles = Tiles.__new__(Tiles)
    tiles.job, tiles.cut = job, choose_cut(job)
    tiles.own((job.x, job.y), tiles.cut.nanoseconds, job.workers, job.flush_subnormals)
    tiles.share_out()
    if tiles.cut.route != DIRECT:
        tiles.spectra = prepare_spectra(job, &tiles.cut)
    tiles.count = count_tiles(job, &tiles.cut)
    tiles.run_all(1, tiles.count, tiles.even_segment(1, tiles.count, 1))
