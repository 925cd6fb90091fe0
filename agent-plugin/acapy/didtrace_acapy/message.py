"""What tracing reads from a DIDComm v1 plaintext. It comes from strangers, so any field may hold anything."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

type Plaintext = dict[str, Any]

MAX_ID_LENGTH = 512
MAX_DETAILS_IN_LIST = 10
_CODE = re.compile(r"\S{1,100}")


def _name(value: object) -> str | None:
    return value if isinstance(value, str) and 0 < len(value) <= MAX_ID_LENGTH else None


def _field(value: object, key: str) -> object:
    return value.get(key) if isinstance(value, dict) else None


def fold(name: str) -> str:
    """Agents spell one name in several ways: `trust_ping`, `trust-ping`."""
    return name.lower().replace("_", "").replace("-", "")


@dataclass(frozen=True, slots=True)
class Headers:
    id: str | None
    type: str | None
    protocol: str | None
    """The protocol's name, as `fold` spells it."""
    thread_id: str | None
    """The message's thread. A forward has none, because its handler can't see the thread inside."""
    parent_thread_id: str | None
    is_forward: bool


def protocol_of(message_type: str | None) -> str | None:
    """The family in a type URI, as it is spelled there."""
    parts = (message_type or "").rsplit("/", 3)
    return parts[1] if len(parts) == 4 else None


def read_headers(message: Plaintext) -> Headers:
    message_id, message_type = _name(message.get("@id")), _name(message.get("@type"))
    family = protocol_of(message_type)
    protocol = None if family is None else fold(family)
    if protocol == "routing" and str(message_type).endswith("/forward"):
        return Headers(message_id, message_type, protocol, None, None, is_forward=True)
    thread = message.get("~thread")
    thread_id = _name(_field(thread, "thid")) or message_id
    return Headers(message_id, message_type, protocol, thread_id, _name(_field(thread, "pthid")), is_forward=False)


def protocol_headers(protocol: str, thread_id: str | None) -> Headers:
    """The headers that any message of this protocol on this thread would share."""
    return Headers(None, None, fold(protocol), _name(thread_id), None, is_forward=False)


@dataclass(frozen=True, slots=True)
class Request:
    """A `~trace` decorator (Aries RFC 0034)."""

    target: str
    full_thread: bool = False
    full_route: bool = True

    def as_decorator(self) -> Plaintext:
        """The decorator is always an object with a target: stock ACA-Py drops a message whose decorator has none."""
        decorator: Plaintext = {"target": self.target}
        if self.full_thread:
            decorator["full_thread"] = True
        if not self.full_route:
            decorator["full-route"] = False
        return decorator


def read_request(message: Plaintext) -> Request | None:
    decorator = message.get("~trace")
    target = decorator if isinstance(decorator, str) else _field(decorator, "target")
    if not (isinstance(target, str) and target):
        return None
    return Request(
        target,
        full_thread=any(_field(decorator, key) is True for key in ("full_thread", "full-thread")),
        full_route=not any(_field(decorator, key) is False for key in ("full-route", "full_route")),
    )


def _codes(values: Iterable[object]) -> list[str]:
    """Keep the values that look like identifiers, since prose may be content."""
    codes = dict.fromkeys(value for value in values if isinstance(value, str) and _CODE.fullmatch(value))
    return list(codes)[:MAX_DETAILS_IN_LIST]


def _codes_in(items: object, key: str) -> list[str]:
    return _codes(_field(item, key) for item in items) if isinstance(items, list) else []


def is_problem_report(message: Plaintext) -> bool:
    return fold(str(message.get("@type"))).endswith("/problemreport")


def problem_code(message: Plaintext) -> str | None:
    codes = [_field(message.get("description"), "code"), *map(message.get, ("problem-code", "problem_code", "code"))]
    return next(iter(_codes(codes)), None)


def read_details(message: Plaintext) -> dict[str, object]:
    """The report's fields for the `details` option."""
    details = {
        "attachment_formats": _codes_in(message.get("formats"), "format"),
        "supplement_types": _codes_in(message.get("supplements"), "type"),
        "goal_code": next(iter(_codes([message.get("goal_code")])), None),
        "problem_code": problem_code(message) if is_problem_report(message) else None,
    }
    return {name: value for name, value in details.items() if value}
