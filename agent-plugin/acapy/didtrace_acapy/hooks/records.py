"""Reports each change of state in a connection, credential or proof record."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from ..message import is_problem_report, problem_code, protocol_headers
from ..report import known
from ..tracer import Settings, Tracer
from .inbound import Inbound
from .patch import AsyncInner, Hooks

if TYPE_CHECKING:
    from acapy_agent.core.profile import ProfileSession
    from acapy_agent.messaging.models.base_record import BaseRecord

CONNECTIONS = "connections"
# The protocol that a record follows, by the record's topic.
_PROTOCOLS = {
    CONNECTIONS: "didexchange",
    "issue_credential": "issue-credential",
    "issue_credential_v2_0": "issue-credential",
    "present_proof": "present-proof",
    "present_proof_v2_0": "present-proof",
}
# An abandoned connection's state is spelled `error`.
_FAILED_STATES = ("abandoned", "error")
_VERIFIED = {"true": True, "false": False}
# The admin API puts the description of the controller's problem report after this.
_OWN_PROBLEM = "created problem report"


class Records:
    def __init__(self, tracer: Tracer, inbound: Inbound) -> None:
        self._tracer = tracer
        self._inbound = inbound

    def hooks(self) -> Hooks:
        # The event bus would not do: its subscribers run later, out of order with the hops and outside the handler.
        return {"acapy_agent.messaging.models.base_record:BaseRecord.post_save": self._saved}

    async def _saved(
        self,
        inner: AsyncInner,
        record: BaseRecord,
        /,
        session: ProfileSession,
        new_record: bool,
        last_state: str | None,
        *args: Any,
        **kwargs: Any,
    ) -> None:
        with self._tracer.shield:
            if record.RECORD_TOPIC in _PROTOCOLS and record.state and (new_record or last_state != record.state):
                self._report(session.profile.settings, record, is_new=new_record)
        await inner(record, session, new_record, last_state, *args, **kwargs)

    def _report(self, settings: Settings, record: BaseRecord, *, is_new: bool) -> None:
        protocol = _PROTOCOLS[record.RECORD_TOPIC]
        if record.RECORD_TOPIC == CONNECTIONS:
            headers = protocol_headers((record.connection_protocol or protocol).partition("/")[0], record.request_id)
        else:
            headers = protocol_headers(protocol, record.thread_id)
        # A prover's record has `verified` too, copied from the verifier's ack.
        is_verifier = getattr(record, "role", None) == "verifier"
        fields = known(
            record_id=getattr(record, record.RECORD_ID_NAME),
            connection_id=record.connection_id,
            verified=_VERIFIED.get(record.verified) if is_verifier else None,
            record_error=self._error_of(record),
        )
        self._tracer.record_changed(settings, headers, record.state, fields, is_new=is_new)

    def _error_of(self, record: BaseRecord) -> str | None:
        """The error of a failed record. A problem report's description is a message's content, and is left out."""
        # In any other state, the error is left over from an earlier one.
        if record.state not in _FAILED_STATES or not record.error_msg:
            return None
        handling = self._inbound.current.get()
        if handling and is_problem_report(handling.message.payload):
            error = problem_code(handling.message.payload)
        # A connection is abandoned only with a problem report, so this one is the controller's.
        elif record.RECORD_TOPIC == CONNECTIONS or record.error_msg.startswith(_OWN_PROBLEM):
            error = _OWN_PROBLEM
        else:
            error = record.error_msg
        return error and self._tracer.describe(error)
