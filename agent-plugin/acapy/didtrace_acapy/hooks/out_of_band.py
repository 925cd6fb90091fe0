"""Finds the credential offers and proof requests that are made for a QR code or a link, and changes none of them."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from ..message import read_headers
from ..tracer import Tracer
from .patch import AsyncInner, Hooks

if TYPE_CHECKING:
    from acapy_agent.core.profile import ProfileSession
    from acapy_agent.messaging.models.base_record import BaseRecord
    from acapy_agent.protocols.out_of_band.v1_0.manager import OutOfBandManager
    from acapy_agent.protocols.out_of_band.v1_0.models.invitation import InvitationRecord

# The attribute that holds the message, by the topic and state of the record that was made with it.
_OFFERED = {
    ("issue_credential", "offer_sent"): "credential_offer_dict",
    ("issue_credential_v2_0", "offer-sent"): "cred_offer",
    ("present_proof", "request_sent"): "presentation_request_dict",
    ("present_proof_v2_0", "request-sent"): "pres_request",
}


class OutOfBand:
    def __init__(self, tracer: Tracer) -> None:
        self._tracer = tracer

    def hooks(self) -> Hooks:
        return {
            # Several admin routes make such a message, and saving its record is all that they have in common.
            "acapy_agent.messaging.models.base_record:BaseRecord.post_save": self._saved,
            "acapy_agent.protocols.out_of_band.v1_0.manager:OutOfBandManager.create_invitation": self._invite,
        }

    async def _saved(
        self,
        inner: AsyncInner,
        record: BaseRecord,
        /,
        session: ProfileSession,
        new_record: bool,
        *args: Any,
        **kwargs: Any,
    ) -> None:
        with self._tracer.shield:
            attribute = _OFFERED.get((record.RECORD_TOPIC, record.state))
            if attribute and new_record and not record.connection_id:
                message = getattr(record, attribute)
                if hop := message and self._tracer.sending(session.profile.settings, message.serialize()):
                    self._tracer.offers.add(hop)
        await inner(record, session, new_record, *args, **kwargs)

    async def _invite(
        self, inner: AsyncInner, manager: OutOfBandManager, /, *args: Any, **kwargs: Any
    ) -> InvitationRecord:
        record = await inner(manager, *args, **kwargs)
        with self._tracer.shield:
            offers = self._tracer.offers
            for attachment in record.invitation.requests_attach or ():
                message = attachment.content
                message_id = read_headers(message).id
                # Another replica may have made the message, or this one a while ago.
                if not offers.holds(message_id) and (hop := self._tracer.sending(manager.profile.settings, message)):
                    offers.add(hop)
                offers.release(message_id, record.invi_msg_id)
        return record
