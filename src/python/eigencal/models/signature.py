"""Models that are written f(t, a, b), whose arguments are matched to the priors by name."""

import inspect
from collections.abc import Callable, Sequence
from functools import lru_cache
from types import CodeType
from typing import Any

from eigencal.core.errors import InputError

_Parameter = inspect.Parameter
_STARRED = "lambda t, theta: function(t, *theta)"


def call_by_name(function: Any, names: Sequence[str]) -> tuple[str, bool] | None:
    """The source of a function of (t, theta) that calls it, or None if it takes theta itself.

    Also whether it might do so all the same: f(t, a) could call its whole theta `a`.
    """
    if hasattr(function, "nin"):  # A ufunc's arguments have no names.
        return _STARRED, False
    try:
        first, *rest = inspect.signature(_unwrapped(function)).parameters.values()
    except (TypeError, ValueError):
        return None
    if first.kind == _Parameter.VAR_POSITIONAL:  # A wrapper, which hides what it wraps.
        return None
    if [each.kind for each in rest] == [_Parameter.VAR_POSITIONAL]:
        return _STARRED, True
    named = [p for p in rest if p.kind not in (_Parameter.VAR_POSITIONAL, _Parameter.VAR_KEYWORD)]
    required = [each for each in named if each.default is _Parameter.empty]
    may_take_theta = bool(rest) and rest[0].kind <= _Parameter.VAR_POSITIONAL
    may_take_theta = may_take_theta and required in ([], rest[:1])
    if may_take_theta and rest[0].name not in names:
        return None
    if missing := [each.name for each in required if each.name not in names]:
        raise InputError(
            f"priors: the model takes {', '.join(missing)}, which needs a prior or a number. "
            f"There are priors for {', '.join(names)}."
        )
    arguments = [
        f"{each.name}=" * (each.kind != _Parameter.POSITIONAL_ONLY)
        + f"theta[{names.index(each.name)}]"
        for each in named
        if each.name in names
    ]
    if any(each.kind == _Parameter.VAR_KEYWORD for each in rest):
        others = [k for k, name in enumerate(names) if name not in {each.name for each in named}]
        arguments.append(f"**{{{', '.join(f'names[{k}]: theta[{k}]' for k in others)}}}")
    if not arguments:
        raise InputError(
            "model: cannot call it as f(t, theta), nor as f(t, a, b) with priors a and b."
        )
    return f"lambda t, theta: function(t, {', '.join(arguments)})", may_take_theta


def argument_names(function: Any) -> dict[str, bool] | None:
    """Whether each is required. None if it takes others too, or does not tell."""
    try:
        parameters = inspect.signature(_unwrapped(function)).parameters.values()
    except (TypeError, ValueError):
        return None
    if any(each.kind in (_Parameter.VAR_POSITIONAL, _Parameter.VAR_KEYWORD) for each in parameters):
        return None
    return {each.name: each.default is _Parameter.empty for each in parameters}


def _unwrapped(function: Any) -> Any:
    """Numba and `np.vectorize` each keep the function that they wrap."""
    return getattr(function, "py_func", None) or getattr(function, "pyfunc", function)


def compiled(source: str, function: Any, names: Sequence[str]) -> Callable[..., Any]:
    """Its only words are the function's own arguments. As source, it costs no unpacking."""
    return eval(_code(source), {"function": function, "names": tuple(names)})


@lru_cache(32)
def _code(source: str) -> CodeType:
    return compile(source, "<string>", "eval")
