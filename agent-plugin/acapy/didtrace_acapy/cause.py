"""What a report may say of an error, whose text can quote the message, a key or a secret URL."""

import re

from .targets import origin_of

MAX_CAUSE_LENGTH = 200
_MAX_READ_LENGTH = 2000
_MAX_CAUSE_DEPTH = 8

_LINE_BREAK = re.compile(r"[\r\n\u2028\u2029]")
# From the first `{` to the last `}`, with the quotes and list brackets around them.
_INLINE_DATA = re.compile(r"""['"`]?\[*(\{(?:.*\})?)\]*['"`]?""")
_QUOTE = re.compile(r'(?<!\\)"')
_LEAD_IN = " \t:=,(["
_URL = re.compile(r"""\b[a-z][a-z0-9+.-]{0,15}://\S*?(?=[.,:;)'"]*(\s|$))""", re.IGNORECASE)
_TYPE_URI = re.compile(r"https?://didcomm\.org/[\w./-]*")
# A 32-byte key in base58, bare or as a did:key fingerprint.
_KEY = re.compile(r"\b[1-9A-HJ-NP-Za-km-z]{43,48}\b")
_UUID = re.compile(r"\b[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}\b")


def _harmless(url: re.Match[str]) -> str:
    return url[0] if _TYPE_URI.fullmatch(url[0]) else origin_of(url[0]) or "[url]"


def _without_data(line: str) -> str:
    """Data within a sentence becomes `…`. Data that ends the sentence, or whose own end is not in sight, is cut off."""
    found = _INLINE_DATA.search(line)
    if not found:
        return line
    before, data, after = line[: found.start()], found[1], line[found.end() :]
    is_whole = data.count("{") == data.count("}") and len(_QUOTE.findall(data)) % 2 == 0 and "{" not in after
    return f"{before}…{after}" if is_whole and after.strip(" \t.") else before


def clean_cause(text: str) -> str:
    """Keep the first line, without JSON or keys, and with URLs cut to their origin."""
    line = _LINE_BREAK.split(text[:_MAX_READ_LENGTH].lstrip(), maxsplit=1)[0]
    text = _KEY.sub("[key]", _URL.sub(_harmless, _without_data(line))).rstrip(_LEAD_IN)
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
