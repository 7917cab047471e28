from collections.abc import Sequence

from numpy.typing import ArrayLike, DTypeLike

from firlane._engine import StreamWorkload
from firlane._plan import Scheme
from firlane._streams.life_cycle import Stream
from firlane._support.types import Array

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
        out_dtype: DTypeLike | None = None,
    ) -> None: ...
    def _workload(self, block: int) -> StreamWorkload: ...
    def _use_scheme(self, scheme: Scheme) -> None: ...
    def _restore(self, histories: list[Array]) -> None: ...
