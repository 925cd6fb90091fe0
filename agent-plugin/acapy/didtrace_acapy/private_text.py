"""Takes out of an error's text the messages, keys, names and attributes that it may quote.

`agent-plugin/vectors.json` has a case for each pattern here, and holds `@didtrace/agent` to the same results.
"""

import re

from .targets import origin_of

_URL = re.compile(r"""\b[a-z][a-z0-9+.-]{0,15}://\S*?(?=[.,:;)'"]*(\s|$))""", re.IGNORECASE)
_TYPE_URI = re.compile(r"https?://didcomm\.org/[\w./-]*")
# These DIDs are made of their keys and endpoints.
_DID_OF_KEYS = re.compile(r"\b(did:(?:peer|key|jwk):)[\w.:%#=+/-]*[\w=]")
# A 32-byte key in base58, or a multibase key of any length.
_KEY = re.compile(r"\b(?:[1-9A-HJ-NP-Za-km-z]{43,48}|[AVEID]?z[1-9A-HJ-NP-Za-km-z]{43,})\b")
# Phrases after which the rest of the line is a value or a name.
_BEFORE_VALUE = re.compile(
    r"""(\b(?:expected|actual|received|got)(?=[ :=]+['"`])"""
    r"|\b(?:in wallet|wallet (?:with )?named?:?|credentialSubject id\.)(?= )"
    r"|\b(?:difference is|predicates and attributes|predicate not found|invalid credential"
    r"|DIDComm message|problem report)(?=: )).*",
    re.IGNORECASE,
)
# A name may hold a quote itself, so this takes all up to the line's last one.
_QUOTED_NAME = re.compile(
    r"""\b((?:for|key|attribute|self-attested|name|label|alias|wallet|store|profile)[ :=]+)(['"`])(?:.*\2(?!\w)|.*)""",
    re.IGNORECASE,
)
_PREDICATE_NAME = re.compile(r"\b(predicate on ).*?(?= not in presentation| mismatches proposal|$)", re.IGNORECASE)
# The start of an object, a set or a list of texts, with the quote before it.
_DATA_START = re.compile(r"""(['"`]?)\[*(?:\{|\[(?=['"]))""")
_DATA_TOKEN = re.compile(r"""'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*"|["'{}\[\]]""")
_LEAD_IN = " \t:=,(["
_MAX_PIECES_OF_DATA = 16


def without_private_text(line: str) -> str:
    """One line of an error's text, without what may be private in it."""
    text = _QUOTED_NAME.sub(r"\1…", _BEFORE_VALUE.sub(r"\1 …", line))
    text = _without_data(_PREDICATE_NAME.sub(r"\1…", text), _MAX_PIECES_OF_DATA)
    text = _DID_OF_KEYS.sub(r"\1[key]", _URL.sub(_harmless, text))
    return _KEY.sub("[key]", text).rstrip(_LEAD_IN)


def _harmless(url: re.Match[str]) -> str:
    return url[0] if _TYPE_URI.fullmatch(url[0]) else origin_of(url[0]) or "[url]"


def _without_data(line: str, pieces_left: int) -> str:
    """Data within a sentence becomes `…`. Data that ends the sentence, or whose own end is not in sight, is cut off."""
    found = _DATA_START.search(line)
    if not found:
        return line
    before, quote = line[: found.start()], found[1]
    data = line[found.start() + len(quote) :]
    rest = data[_length_of_data(data) :].removeprefix(quote)
    after = _without_data(rest, pieces_left - 1) if pieces_left else ""
    return f"{before}…{after}" if after.strip(" \t.") and "}" not in after else before


def _length_of_data(text: str) -> int:
    """Where the bracket that opens this text is closed, or else the text's whole length."""
    depth = 0
    for token in _DATA_TOKEN.finditer(text):
        if token[0] in ('"', "'"):
            break
        depth += (token[0] in ("{", "[")) - (token[0] in ("}", "]"))
        if depth == 0:
            return token.end()
    return len(text)
