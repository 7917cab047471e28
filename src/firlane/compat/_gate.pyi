from collections.abc import Callable, Mapping
from typing import Any

class Gate:
    def __init__(
        self,
        name: str,
        original: Callable[..., Any],
        rule: Callable[..., Any],
        work: Callable[..., Any],
        arrays: Mapping[str, int],
        keeps_class: bool = False,
    ) -> None: ...
    def __call__(self, *args: Any, **kwargs: Any) -> Any: ...
