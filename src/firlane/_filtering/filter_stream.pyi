from collections.abc import Sequence

from numpy.typing import ArrayLike, DTypeLike

from firlane._engine import StreamWorkload
from firlane._plan import Scheme
from firlane._streams.format import Format
from firlane._streams.life_cycle import Stream
from firlane._support.types import Array

from .stream_setup import PreparedTaps

process_method: object

class FilterStream(Stream):
    def _start(
        self,
        taps: ArrayLike,
        axis: int,
        method: str,
        block_size: int | None,
        channels: int | Sequence[int] | None,
        dtype: DTypeLike | None,
        matrix: bool,
    ) -> None: ...
    def process(self, block: ArrayLike, out: Array | None = None) -> Array: ...
    def prepare(self, taps: ArrayLike | PreparedTaps) -> PreparedTaps: ...
    def set_taps(self, taps: ArrayLike | PreparedTaps, fade: int = 0) -> None: ...
    @property
    def taps(self) -> Array: ...
    def _planned(self) -> tuple[int, tuple[int, ...], Format, int, Scheme, str]: ...
    def _workload(self, block: int) -> StreamWorkload: ...
    def _use_scheme(self, scheme: Scheme) -> None: ...
    def _restore(self, histories: list[Array]) -> None: ...
