"""`explain`, and the way a whole-array function tells it what its router would do."""

from __future__ import annotations

import inspect
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, TypeVar

_Explainer = TypeVar("_Explainer", bound=Callable[..., "Explanation"])

# Each whole-array function, and the function that explains it.
EXPLAINERS: dict[Callable[..., Any], Callable[..., Explanation]] = {}


class Estimate(NamedTuple):
    """A router's best way to do a call by one method."""

    route: str
    nanoseconds: float
    terms: Mapping[str, float] = {}  # how often each term of the cost model is charged
    detail: str = ""  # a few words on its sizes


@dataclass(frozen=True, kw_only=True)
class Explanation:
    """What `explain` reports. It prints as a few plain lines.

    Attributes
    ----------
    method : str
        The method that the call uses, as its `method` argument names it.
    route : str
        The way by which it does so.
    seconds : dict of str to float
        The estimated time on one thread, by each method that could run.
    """

    method: str
    route: str
    seconds: dict[str, float]
    _job: str = field(repr=False)
    _estimates: Mapping[str, Estimate] = field(repr=False)

    @classmethod
    def of(cls, method: str, estimates: Mapping[str, Estimate], job: str) -> Explanation:
        """`job` says in a few words what is filtered, and in which type."""
        seconds = {name: each.nanoseconds * 1e-9 for name, each in estimates.items()}
        route = estimates[method].route
        return cls(method=method, route=route, seconds=seconds, _job=job, _estimates=estimates)

    def over_chunks(self, x: Any) -> Explanation:
        """For a Dask array, where this explains its largest chunk."""
        scale = x.size / max(math.prod(map(max, x.chunks)), 1)
        return replace(
            self,
            seconds={name: scale * seconds for name, seconds in self.seconds.items()},
            _job=f"{x.npartitions:,} chunks of up to {self._job}",
        )

    def __str__(self) -> str:
        detail = self._estimates[self.method].detail
        times = sorted(self.seconds.items(), key=lambda item: item[1])
        return (
            f"Job:      {self._job}\n"
            f"Method:   {self.method}{f' ({detail})' if detail else ''}\n"
            f"Route:    {self.route}\n"
            f"Estimate: {', '.join(f'{name} {_duration(seconds)}' for name, seconds in times)}"
        )


def _duration(seconds: float) -> str:
    for unit, size in (("s", 1), ("ms", 1e-3), ("us", 1e-6)):
        if seconds >= size or unit == "us":
            break
    count = seconds / size
    return f"{count:,.0f} {unit}" if count >= 10 else f"{count:.2g} {unit}"


def explains(function: Callable[..., Any]) -> Callable[[_Explainer], _Explainer]:
    """Marks the explainer of `function`, which gets all of that's arguments by keyword."""

    def register(explainer: _Explainer) -> _Explainer:
        EXPLAINERS[function] = explainer
        return explainer

    return register


def explain(function: Callable[..., Any], /, *args: Any, **options: Any) -> Explanation:
    """Say how a call would be done, and how long it should take, without filtering anything.

    The arguments are checked as the call would check them, and the call's own router is asked.

    Parameters
    ----------
    function : callable
        Any of firlane's whole-array filters, such as `convolve` or `resample`.
    *args, **options
        The call's arguments.

    Returns
    -------
    Explanation
        It prints as a few plain lines, and has these attributes: `method`, a value that the
        function's own `method` takes; `route`, the way by which that method is run; and `seconds`,
        a dictionary of the estimated time on one thread by each method that could run.

    Raises
    ------
    TypeError
        If `function` is not one of those filters.
    ValueError, TypeError
        Whatever the call would raise for its arguments.

    Notes
    -----
    .. versionadded:: 0.2.0

    Examples
    --------
    >>> import numpy as np
    >>> import firlane as fl
    >>> answer = fl.explain(fl.convolve, np.ones(100_000), np.ones(1000), "same")
    >>> answer.method, answer.seconds["overlap-add"] < answer.seconds["direct"]
    ('overlap-add', True)
    """
    explainer = next((each for known, each in EXPLAINERS.items() if known is function), None)
    if explainer is None:
        name = getattr(function, "__name__", type(function).__name__)
        raise TypeError(
            f"explain takes one of firlane's whole-array filters, not {name}: pass the function "
            "and then its arguments, as in explain(convolve, x, taps). A stream has `plan`"
        )
    try:
        call = inspect.signature(function).bind(*args, **options)
    except TypeError as error:
        raise TypeError(f"{function.__name__}() {error}") from None
    call.apply_defaults()
    if any(hasattr(value, "__dask_graph__") for value in list(call.arguments.values())[:1]):
        function(*args, **options)  # it checks its arguments, and computes nothing
    return explainer(**call.arguments)
