"""Where reports go, and which of a peer's requests are allowed."""

import re
from dataclasses import dataclass
from typing import Final, Literal

from yarl import URL

LOG: Final = "log"
MAX_TARGET_LENGTH = 2048

type Target = URL | Literal["log"]

# A server may read these as a path separator or a parent folder, and so leave the allowed path.
_HIDDEN_STEP = re.compile(r"%2f|%5c|(^|/)\.\.(/|;|$)", re.IGNORECASE)


def parse_target(text: str) -> Target | None:
    """Read `log` or an HTTP(S) URL; anything else gives None."""
    if text == LOG:
        return LOG
    if len(text) > MAX_TARGET_LENGTH:
        return None
    try:
        url = URL(text)
        return url if url.scheme in ("http", "https") and url.host and url.port else None
    except ValueError:
        return None


def covers(entry: Target, target: Target) -> bool:
    """Whether the target is at or under the entry: the same scheme, host and port, and whole path segments."""
    if isinstance(entry, str) or isinstance(target, str):
        return entry == target
    return (
        (entry.scheme, entry.raw_host, entry.port) == (target.scheme, target.raw_host, target.port)
        and not _HIDDEN_STEP.search(target.raw_path)
        and f"{target.raw_path}/".startswith(f"{entry.raw_path.rstrip('/')}/")
    )


def without_credentials(target: Target) -> Target:
    return target if isinstance(target, str) else target.with_user(None)


def origin_of(address: str) -> str | None:
    """Scheme, host and port: the part of an address that holds no secret."""
    try:
        url = URL(address)
        return str(url.origin()) if url.host else None
    except ValueError:
        return None


@dataclass(frozen=True, slots=True)
class Sink:
    """A target that reports may be sent to."""

    target: Target
    own: bool = False
    """Whether this is the operator's own collector, which alone gets batches and the token."""
