"""What a report may say of an error, whose text can quote the message, a key or a secret URL."""

import re

from .private_text import without_private_text

MAX_CAUSE_LENGTH = 200
_MAX_READ_LENGTH = 2000
_MAX_CAUSE_DEPTH = 8

_LINE_BREAK = re.compile(r"[\r\n\u2028\u2029]")
_UUID = re.compile(r"\b[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}\b")


def clean_cause(text: str) -> str:
    """Keep the first line, without what may be private in it."""
    line = _LINE_BREAK.split(text[:_MAX_READ_LENGTH].lstrip(), maxsplit=1)[0]
    text = without_private_text(line)
    return text if len(text) <= MAX_CAUSE_LENGTH else f"{text[: MAX_CAUSE_LENGTH - 1]}…"


def _text_of(error: BaseException) -> str:
    """ACA-Py wraps its own errors in vaguer ones. A library's error underneath may quote a value, and is left out."""
    root = error
    for _ in range(_MAX_CAUSE_DEPTH):
        if not (root.__cause__ and type(root.__cause__).__module__.startswith("acapy_agent.")):
            break
        root = root.__cause__
    outer, inner = clean_cause(str(error)), clean_cause(str(root))
    return outer if inner in outer else clean_cause(f"{outer.rstrip('.')}: {inner}".lstrip(": "))


def describe(error: BaseException | str, *, redact: bool) -> str:
    if isinstance(error, str):
        return "redacted" if redact else clean_cause(error)
    name = type(error).__name__
    text = "" if redact else _text_of(error)
    return f"{name}: {text}" if text else name


def without_record_ids(text: str) -> str:
    """ACA-Py's errors name connections and exchange records by their ids, which are for the operator alone."""
    return _UUID.sub("[id]", text)
