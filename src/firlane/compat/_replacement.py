"""How an adapter describes the replacement for one function, and the check on its first use."""

import contextlib
import inspect
from collections.abc import Callable, Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np

from firlane._support.types import Array
from firlane.compat import _reasons, _state
from firlane.compat._gate import Gate, Rule
from firlane.compat._originals import Function, StandIn


class Replacement(NamedTuple):
    """Called with the original and an address, it makes the stand-in. `Gate` explains the rest."""

    label: str  # for the report
    parameters: str  # the original's, with spaces between
    rule: Rule | Function
    work: Function
    # The arguments of a few small calls that the rule takes, on which the two must agree.
    probes: Callable[[], Iterable[tuple[Any, ...]]]
    arrays: str = ""
    keeps_class: bool = False
    # What parameters mean when they are left out, should the library come to mark that by a
    # sentinel. The probes must then leave them out too.
    usual: Mapping[str, Any] = {}
    # Of the largest value. By default it is rounding: some epsilons of the result's type.
    tolerance: float | None = None

    def __call__(self, function: Function, address: str) -> StandIn:
        fit = self._fit(function)
        stand_in = StandIn(function, address, function, self.label, self.rule, self.work, **fit)
        if fit:
            trial = Gate(_passed_on, self.label, self.rule, self.work, **fit)
            stand_in.check = lambda: None if self._agrees(trial, function) else _reasons.CHANGED
        else:
            stand_in.objection = _reasons.CHANGED
        return stand_in

    def _fit(self, function: Function) -> dict[str, Any]:
        """How a gate binds the calls of `function`, which may have gained optional parameters."""
        try:
            theirs = inspect.signature(function).parameters
        except (TypeError, ValueError):
            return {}
        ours = tuple(self.parameters.split())
        new = [each for each in theirs.values() if each.name not in ours]
        if [name for name in theirs if name in ours] != list(ours) or any(map(_is_required, new)):
            return {}
        defaults = []
        for name in ours:
            if not _is_required(theirs[name]):
                default, usual = theirs[name].default, self.usual.get(name, theirs[name].default)
                defaults.append(default if type(default) is type(usual) else usual)
            elif defaults:
                return {}
        positional = 0
        for name, each in zip(ours, theirs.values(), strict=False):
            if each.name != name or each.kind is each.KEYWORD_ONLY:
                break
            positional += 1
        misfit = f"{_reasons.NEW_ARGUMENT} ({', '.join(each.name for each in new)})"
        return {
            "parameters": ours,
            "defaults": tuple(defaults),
            "arrays": self.arrays.split(),
            "keeps_class": self.keeps_class,
            "positional": positional,
            "misfit": misfit if new or positional < len(ours) else None,
        }

    def _agrees(self, trial: Gate, function: Function) -> bool:
        tally, names = _state.tally, self.parameters.split()
        with tally.muted() if tally else contextlib.nullcontext(), np.errstate(all="ignore"):
            try:
                for probe in self.probes():
                    named = dict(zip(names, probe, strict=False))
                    ours = trial(**named)
                    if ours is not _PASSED_ON and not self._close(ours, function(**named)):
                        return False
            except Exception:
                return False
        return True

    def _close(self, ours: Any, theirs: Any) -> bool:
        if type(ours) is not type(theirs):
            return False
        if isinstance(ours, tuple):
            return all(self._close(*pair) for pair in zip(ours, theirs, strict=True))
        ours, theirs = np.asarray(ours), np.asarray(theirs)
        if (ours.shape, ours.dtype) != (theirs.shape, theirs.dtype):
            return False
        tolerance = self.tolerance or _EPSILONS * np.finfo(ours.dtype).eps
        return bool(np.abs(ours - theirs).max() <= tolerance * np.abs(theirs).max())


# The probes' sums have a few hundred terms at most, and differ by under 20 epsilons.
_EPSILONS = 200
_PASSED_ON = object()


def _passed_on(*args: Any, **kwargs: Any) -> object:
    return _PASSED_ON


def _is_required(parameter: inspect.Parameter) -> bool:
    gathers = parameter.kind in (parameter.VAR_POSITIONAL, parameter.VAR_KEYWORD)
    return parameter.default is parameter.empty and not gathers


def chirp(*shape: int) -> Array:
    """A probe's signal. It has every frequency and no symmetry, and needs no random generator."""
    steps = np.arange(1.0, 1 + np.prod(shape))
    signal: Array = np.sin(steps**2 * 0.37).reshape(shape)
    return signal
