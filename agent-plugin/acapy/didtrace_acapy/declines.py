"""Tells a person's "no" from a wallet's failure. Both have the same code, so only the text differs."""

import unicodedata
from collections.abc import Iterable

from .message import Plaintext, is_problem_report

# What Bifold, in English, French and Portuguese, and Credo say when a person declines.
_WALLET_PHRASES = ("Declined", "Refusé", "Diminué", "Recusado", "Offer declined", "Request declined")


def _normalize(phrase: str) -> str:
    return unicodedata.normalize("NFC", phrase).strip().removesuffix(".").lower()


class Declines:
    def __init__(self, own_phrases: Iterable[str]) -> None:
        self._phrases = frozenset(map(_normalize, (*_WALLET_PHRASES, *own_phrases)))

    def is_decline(self, message: Plaintext) -> bool:
        """The whole text must be a known phrase, since "the ledger declined the request" is a failure."""
        description = message.get("description")
        text = description.get("en") if isinstance(description, dict) else None
        return isinstance(text, str) and is_problem_report(message) and _normalize(text) in self._phrases
