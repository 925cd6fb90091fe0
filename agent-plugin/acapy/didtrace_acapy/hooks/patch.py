"""Wraps functions of ACA-Py that have no binding and no event, after checking that each is as expected."""

import functools
import inspect
import pkgutil
from collections.abc import Awaitable, Callable, Mapping
from importlib import metadata
from typing import Any

from ..errors import SetupError
from ..versions import SUPPORTED

type Inner = Callable[..., Any]
type AsyncInner = Callable[..., Awaitable[Any]]

type Hooks = Mapping[str, Callable[..., Any]]
"""Hooks by the `module:Class.method` that each wraps. A hook takes the original, then the original's arguments."""


def _locate(name: str) -> tuple[Any, str]:
    module, _, path = name.partition(":")
    owner, _, attribute = path.rpartition(".")
    return pkgutil.resolve_name(f"{module}:{owner}"), attribute


def _fault(name: str, hook: Callable[..., Any]) -> str | None:
    try:
        original = getattr(*_locate(name))
    except (ImportError, AttributeError):
        return f"{name} is missing"
    if inspect.iscoroutinefunction(original) != inspect.iscoroutinefunction(hook):
        return f"{name} is {'now' if inspect.iscoroutinefunction(original) else 'no longer'} a coroutine"
    actual = list(inspect.signature(original).parameters)
    for index, parameter in enumerate(list(inspect.signature(hook).parameters.values())[1:]):
        if parameter.kind is parameter.POSITIONAL_OR_KEYWORD and actual[index : index + 1] != [parameter.name]:
            return f"{name} no longer takes `{parameter.name}` in that place"
    return None


def _wrap(original: Inner, hook: Callable[..., Any]) -> Inner:
    async def awaiting(*args: Any, **kwargs: Any) -> Any:
        return await hook(original, *args, **kwargs)

    def calling(*args: Any, **kwargs: Any) -> Any:
        return hook(original, *args, **kwargs)

    return functools.wraps(original)(awaiting if inspect.iscoroutinefunction(original) else calling)


def patch(*groups: Hooks) -> None:
    """Install every hook, or none. Several may wrap one function, and the last is then outermost."""
    hooks = [named for group in groups for named in group.items()]
    if faults := dict.fromkeys(fault for name, hook in hooks if (fault := _fault(name, hook))):
        raise SetupError(
            f"didtrace_acapy can't trace ACA-Py {metadata.version('acapy-agent')}: {'; '.join(faults)}. "
            f"Use {SUPPORTED}, or start without the plugin."
        )
    for name, hook in hooks:
        owner, attribute = _locate(name)
        setattr(owner, attribute, _wrap(getattr(owner, attribute), hook))
