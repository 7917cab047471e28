from collections.abc import Callable, Iterable
from typing import Any

class Rule: ...

class Gate:
    target: Callable[..., Any]
    check: Callable[[], str | None] | None
    objection: str | None
    active: bool
    def __init__(
        self,
        target: Callable[..., Any],
        name: str = ...,
        rule: Rule | Callable[..., Any] = ...,
        work: Callable[..., Any] = ...,
        parameters: tuple[str, ...] = (),
        defaults: tuple[Any, ...] = (),
        arrays: Iterable[str] = (),
        keeps_class: bool = False,
        positional: int | None = None,
        misfit: str | None = None,
    ) -> None: ...
    def __call__(self, *args: Any, **kwargs: Any) -> Any: ...
