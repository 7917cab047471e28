from collections.abc import Callable, Iterable
from typing import Any

class Rule: ...

class Gate:
    target: Callable[..., Any]
    def __init__(
        self,
        target: Callable[..., Any],
        name: str = ...,
        rule: Rule = ...,
        work: Callable[..., Any] = ...,
        parameters: tuple[str, ...] = (),
        defaults: tuple[Any, ...] = (),
        arrays: Iterable[str] = (),
        keeps_class: bool = False,
    ) -> None: ...
    def __call__(self, *args: Any, **kwargs: Any) -> Any: ...
