"""The operator's own names and values on a hop's reports, from the `tags` option."""

import inspect
import pkgutil
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import lru_cache

from .errors import Shield
from .message import Headers, protocol_of

MAX_TAGS = 16
MAX_NAME_LENGTH = 64
MAX_VALUE_LENGTH = 256
_LIMITS = (
    f"a map of up to {MAX_TAGS} names of 1 to {MAX_NAME_LENGTH} characters, "
    f"each with a whole number or up to {MAX_VALUE_LENGTH} characters of text"
)


@dataclass(frozen=True, slots=True)
class TagFacts:
    """What a `tags` function may look at.

    Example:
        def tags(message: TagFacts) -> dict[str, str | None]:
            return {"ticket": TICKETS.get(message.connection_id)}
    """

    id: str | None
    type: str | None
    protocol: str | None
    """The family in the type URI, such as `issue-credential`."""
    thread_id: str | None
    """The message's thread. A forward has none."""
    parent_thread_id: str | None
    handler: str
    connection_id: str | None
    """The agent's id for the connection, where it is known. On a forward, it is the connection to the recipient."""


type Tags = dict[str, str]
type TagsOption = Tags | Callable[[TagFacts], object]
type HopTags = Callable[[str | None], Tags]
"""Gives a hop's tags for its connection id. It never raises."""


def _length(text: str) -> int:
    """Count UTF-16 code units, as the collector does."""
    return len(text.encode("utf-16-le", "surrogatepass")) // 2


def _read_tags(given: object) -> tuple[Tags, bool]:
    """Give the tags that are within the limits, and whether all were. A search matches whole values, so none is cut."""
    if not isinstance(given, Mapping):
        return {}, False
    present = [
        (name, str(value) if type(value) is int else value) for name, value in given.items() if value is not None
    ]
    kept = [
        (name, value)
        for name, value in present
        if isinstance(name, str) and 0 < _length(name) <= MAX_NAME_LENGTH
        if isinstance(value, str) and _length(value) <= MAX_VALUE_LENGTH
    ][:MAX_TAGS]
    return dict(kept), len(kept) == len(present)


def _import_function(path: str) -> Callable[[TagFacts], object]:
    try:
        function: Callable[[TagFacts], object] = pkgutil.resolve_name(path)
    except Exception as error:
        raise ValueError(
            f"must be a map, or the dotted path of a function that can be imported ({type(error).__name__})"
        ) from None
    if not callable(function) or inspect.iscoroutinefunction(function):
        raise ValueError("must name a function that is not async")
    try:
        inspect.signature(function).bind(None)
    except TypeError:
        raise ValueError("must name a function that takes one argument") from None
    return function


def read_tags_option(value: object) -> TagsOption:
    """Check a map of tags, or import the function that a dotted path names."""
    if isinstance(value, str):
        return _import_function(value)
    tags, is_valid = _read_tags(value)
    if not is_valid:
        raise ValueError(f"must be the dotted path of a function, or {_LIMITS}")
    return tags


class Tagger:
    def __init__(self, option: TagsOption) -> None:
        self._option = option
        self._raised = Shield("The `tags` function raised; the message goes on without tags")
        self._invalid = Shield(f"Tags were left out: the `tags` function must return {_LIMITS}")

    @property
    def faults(self) -> int:
        return self._raised.faults + self._invalid.faults

    def for_hop(self, headers: Headers, handler: str) -> HopTags:
        option = self._option
        if not callable(option):
            return lambda _connection_id: option

        # ACA-Py may find the connection after the hop's first report, and the function is then asked again.
        @lru_cache(maxsize=1)
        def tags(connection_id: str | None) -> Tags:
            facts = TagFacts(
                id=headers.id,
                type=headers.type,
                protocol=protocol_of(headers.type),
                thread_id=headers.thread_id,
                parent_thread_id=headers.parent_thread_id,
                handler=handler,
                connection_id=connection_id,
            )
            return self._ask(option, facts)

        return tags

    def _ask(self, function: Callable[[TagFacts], object], facts: TagFacts) -> Tags:
        tags: Tags = {}
        with self._raised:
            given = function(facts)
            tags, is_valid = _read_tags({} if given is None else given)
            if not is_valid:
                self._invalid.fault()
        return tags
