"""The hooks on ACA-Py's own classes, for what a pair of running agents can't easily be made to do."""

import logging
import pkgutil
from collections.abc import AsyncIterator, Callable, Iterator
from importlib.util import find_spec
from types import SimpleNamespace
from typing import Any

import pytest
from acapy_agent.connections.models.conn_record import ConnRecord
from acapy_agent.connections.models.connection_target import ConnectionTarget
from acapy_agent.core.profile import Profile
from acapy_agent.core.protocol_registry import ProtocolRegistry
from acapy_agent.messaging.base_handler import BaseHandler
from acapy_agent.protocols.present_proof.v2_0.models.pres_exchange import V20PresExRecord
from acapy_agent.transport.inbound.delivery_queue import DeliveryQueue
from acapy_agent.transport.inbound.manager import InboundTransportManager
from acapy_agent.transport.inbound.message import InboundMessage
from acapy_agent.transport.inbound.receipt import MessageReceipt
from acapy_agent.transport.outbound.base import BaseOutboundTransport, OutboundDeliveryError
from acapy_agent.transport.outbound.manager import OutboundTransportManager
from acapy_agent.transport.outbound.message import OutboundMessage
from acapy_agent.utils.testing import create_test_profile
from aiohttp import web
from conftest import HttpSink, Recorder, until

from didtrace_acapy.hooks.inbound import Handling, Inbound
from didtrace_acapy.hooks.logged_errors import LoggedErrors
from didtrace_acapy.hooks.out_of_band import OutOfBand
from didtrace_acapy.hooks.outbound import Outbound
from didtrace_acapy.hooks.patch import _locate, patch
from didtrace_acapy.hooks.records import Records
from didtrace_acapy.hooks.webhooks import Webhooks

LOGGER = logging.getLogger(__name__)
THREAD = "thread-0001"
PROTOCOLS = "acapy_agent.protocols"


@pytest.fixture
def tracer() -> Recorder:
    return Recorder(target="https://traces.example/v1/reports", decorate="all", report_all=True)


@pytest.fixture
def inbound(tracer: Recorder) -> Inbound:
    return Inbound(tracer)


@pytest.fixture
def outbound(tracer: Recorder, inbound: Inbound) -> Outbound:
    return Outbound(tracer, inbound)


@pytest.fixture(autouse=True)
def hooks(tracer: Recorder, inbound: Inbound, outbound: Outbound) -> Iterator[None]:
    logged = LoggedErrors(tracer, inbound, outbound)
    parts = [outbound, logged, OutOfBand(tracer), Records(tracer, inbound), Webhooks(tracer)]
    groups = [part.hooks() for part in parts]
    originals = {place: getattr(*place) for group in groups for place in map(_locate, group)}
    patch(*groups)
    yield
    for place, original in originals.items():
        setattr(*place, original)


@pytest.fixture
async def profile() -> Profile:
    profile = await create_test_profile()
    # With a wallet id it would be a tenant's.
    profile.settings.clear_value("wallet.id")
    return profile


def handle(tracer: Recorder, inbound: Inbound, name: str, **fields: object) -> Handling:
    """Act as the dispatcher does while a handler has this message."""
    payload = {"@id": THREAD, "@type": f"https://didcomm.org/{name}", **fields}
    handling = Handling(SimpleNamespace(payload=payload, connection_id=None), tracer.receiving({}, payload, 0))
    inbound.current.set(handling)
    return handling


async def save(profile: Profile, record: Any) -> None:
    async with profile.session() as session:
        await record.save(session)


def recovering() -> None:
    try:
        raise LookupError("no cached copy")
    except LookupError:
        LOGGER.exception("Fetching it instead")


class Handler(BaseHandler):
    def __init__(self, on_error: Callable[[], None]) -> None:
        self._on_error = on_error

    async def handle(self, context: object = None, responder: object = None) -> None:
        try:
            raise ValueError("the wallet is locked")
        except ValueError:
            self._on_error()
        recovering()
        LOGGER.error("The peer reports a problem")


@pytest.mark.parametrize(
    ("on_error", "outcome"),
    [
        (lambda: LOGGER.exception("Failed"), "ERR (ValueError: the wallet is locked)"),
        (lambda: LOGGER.error("Failed"), "ERR (ValueError: the wallet is locked)"),
        (lambda: LOGGER.warning("Trying another way"), "OK (handled)"),
    ],
)
async def test_only_an_error_that_the_handler_itself_catches_and_logs_fails_the_hop(
    tracer: Recorder, inbound: Inbound, on_error: Callable[[], None], outcome: str
) -> None:
    handling = handle(tracer, inbound, "trust_ping/1.0/ping")
    await Handler(on_error).handle()
    handling.finish()
    assert tracer.outcomes() == [outcome]


async def test_a_log_line_still_names_the_function_that_wrote_it(caplog: pytest.LogCaptureFixture) -> None:
    await Handler(lambda: None).handle()
    assert [record.funcName for record in caplog.records] == ["recovering", "handle"]


@pytest.mark.parametrize(("role", "verified"), [("verifier", [False]), ("prover", [])])
async def test_only_a_verifier_says_whether_a_proof_verified(
    tracer: Recorder, inbound: Inbound, profile: Profile, role: str, verified: list[bool]
) -> None:
    handle(tracer, inbound, "present-proof/2.0/presentation").finish()
    record = V20PresExRecord(thread_id=THREAD, role=role, state="done", verified="false")
    await save(profile, record)
    await save(profile, record)
    async with profile.session() as session:
        await record.delete_record(session)
    assert tracer.outcomes() == ["OK (handled)", "OK (record is done)"]
    assert [report["verified"] for _, report in tracer.reports if "verified" in report] == verified


def abandoned_proof(error: str) -> V20PresExRecord:
    return V20PresExRecord(thread_id=THREAD, state="abandoned", error_msg=error)


def abandoned_connection(error: str) -> ConnRecord:
    return ConnRecord(request_id=THREAD, state="abandoned", error_msg=error)


@pytest.mark.parametrize(
    ("message", "record", "error"),
    [
        (
            "presentation",
            abandoned_proof("No ledger at https://ledger.example/private"),
            "No ledger at https://ledger.example",
        ),
        ("problem-report", abandoned_proof("refused: private"), "refused"),
        ("problem_report", abandoned_connection("private"), "refused"),
        ("presentation", abandoned_proof("created problem report: private"), "created problem report"),
        ("request", abandoned_connection("private"), "created problem report"),
        ("presentation", V20PresExRecord(thread_id=THREAD, state="done", error_msg="refused: private"), None),
    ],
)
async def test_a_record_s_error_holds_no_content(
    tracer: Recorder, inbound: Inbound, profile: Profile, message: str, record: Any, error: str | None
) -> None:
    handle(tracer, inbound, f"any/1.0/{message}", description={"code": "refused", "en": "private"}).finish()
    await save(profile, record)
    assert tracer.reports[1][1].get("record_error") == error


OFFERS = [
    ("issue_credential.v1_0", "credential_exchange:V10CredentialExchange", "credential_offer:CredentialOffer"),
    ("issue_credential.v2_0", "cred_ex_record:V20CredExRecord", "cred_offer:V20CredOffer"),
    ("present_proof.v1_0", "presentation_exchange:V10PresentationExchange", "presentation_request:PresentationRequest"),
    ("present_proof.v2_0", "pres_exchange:V20PresExRecord", "pres_request:V20PresRequest"),
]


@pytest.mark.parametrize("connection_id", [None, "connection-1"])
@pytest.mark.parametrize(("package", "model", "message"), [row for row in OFFERS if find_spec(f"{PROTOCOLS}.{row[0]}")])
async def test_a_message_made_with_no_connection_is_offered_by_the_time_the_agent_stops(
    tracer: Recorder, profile: Profile, package: str, model: str, message: str, connection_id: str | None
) -> None:
    record_class = pkgutil.resolve_name(f"{PROTOCOLS}.{package}.models.{model}")
    made = pkgutil.resolve_name(f"{PROTOCOLS}.{package}.messages.{message}")(_id=THREAD)
    state = record_class.STATE_OFFER_SENT if "credential" in package else record_class.STATE_REQUEST_SENT
    # Version 1 names the attribute after the message, with `_dict`.
    attribute = message.partition(":")[0] + ("_dict" if package.endswith("v1_0") else "")
    await save(profile, record_class(thread_id=THREAD, connection_id=connection_id, state=state, **{attribute: made}))
    await tracer.close()
    assert tracer.outcomes() == ([] if connection_id else ["OK (offered out of band)", f"OK (record is {state})"])


@pytest.fixture
async def transports(profile: Profile) -> AsyncIterator[OutboundTransportManager]:
    manager = OutboundTransportManager(profile)
    await manager.start_transport(manager.register("http"))
    yield manager
    await manager.stop(wait=False)


async def test_a_webhook_that_gets_through_is_reported_only_if_it_had_failed(
    tracer: Recorder, transports: OutboundTransportManager, sink: HttpSink
) -> None:
    transports.enqueue_webhook("ping", {}, sink.url)
    await transports.flush()
    sink.answers.append(web.Response(status=503))
    transports.enqueue_webhook("connections", {}, f"{sink.url}#the-api-key")
    await until(lambda: tracer.reports)
    transports.outbound_buffer[0].retry_at = 0
    await transports.flush()

    assert [outcome.partition(":")[0] for outcome in tracer.outcomes()] == ["PEND (will retry", "OK (delivered)"]
    sent = {(report["webhook_topic"], report["endpoint"]) for _, report in tracer.reports}
    assert sent == {("connections", sink.url.removesuffix("/reports"))}


async def test_a_webhook_with_an_unusable_url_is_reported_without_it(
    tracer: Recorder, transports: OutboundTransportManager
) -> None:
    with pytest.raises(OutboundDeliveryError, match="the-api-key"):
        transports.enqueue_webhook("connections", {}, "controller/hooks#the-api-key")
    assert tracer.outcomes() == ["ERR (could not be queued: OutboundDeliveryError)"]
    assert "the-api-key" not in str(tracer.reports)


@pytest.mark.parametrize(
    ("endpoint", "outcome"),
    [("https://wallet.example", "OK (forwarded)"), ("wss://wallet.example", "OK (forwarded over an open connection)")],
)
async def test_a_forward_is_acknowledged_only_over_http(
    tracer: Recorder, inbound: Inbound, outbound: Outbound, profile: Profile, endpoint: str, outcome: str
) -> None:
    async def route(*_: object) -> None: ...

    handling = handle(tracer, inbound, "routing/1.0/forward")
    cargo = OutboundMessage(payload=None, enc_payload=b"{}")
    await outbound._route(route, None, profile, cargo, handling.message)
    queued = SimpleNamespace(message=cargo, endpoint=endpoint)
    OutboundTransportManager(profile).finished_deliver(queued, SimpleNamespace(exc_info=None))
    assert tracer.outcomes() == ["PEND (handling)", outcome]


async def test_a_webhook_that_gets_no_answer_is_reported_long_before_it_times_out(
    tracer: Recorder, transports: OutboundTransportManager, sink: HttpSink, monkeypatch: pytest.MonkeyPatch
) -> None:
    monkeypatch.setattr("didtrace_acapy.hooks.webhooks.NO_ANSWER_S", 0.05)
    sink.open.clear()
    transports.enqueue_webhook("connections", {}, sink.url)
    await until(lambda: tracer.reports)
    sink.open.set()
    await transports.flush()
    assert tracer.outcomes() == ["PEND (no answer after 0.05 s)", "OK (delivered)"]


async def test_a_record_that_another_replica_made_is_reported_with_no_message_here(
    tracer: Recorder, profile: Profile
) -> None:
    record = V20PresExRecord(thread_id=THREAD, role="verifier", state="done", verified="true")
    async with profile.session() as session:
        await record.post_save(session, False, "presentation-received", False)
    assert tracer.outcomes() == ["OK (record is done)"]


class ExternalQueue(BaseOutboundTransport):
    """Behaves as `redis_events` does: it logs a failed push, and returns."""

    schemes = ("queue",)
    is_external = True
    is_down = False

    async def start(self) -> None: ...

    async def stop(self) -> None: ...

    async def handle_message(self, *_: object) -> None:
        recovering()
        try:
            if self.is_down:
                raise ConnectionError("redis://default:private@queue.example:6379 refused")
        except ConnectionError:
            LOGGER.exception("Error while pushing")


async def relay_cargo(tracer: Recorder, inbound: Inbound, outbound: Outbound, profile: Profile) -> OutboundMessage:
    async def route(*_: object) -> None: ...

    handling = handle(tracer, inbound, "routing/1.0/forward")
    target = ConnectionTarget(endpoint="https://wallet.example/inbox", recipient_keys=["key"])
    cargo = OutboundMessage(payload=None, enc_payload=b"{}", target=target)
    await outbound._route(route, None, profile, cargo, handling.message)
    return cargo


@pytest.mark.parametrize(
    ("is_down", "outcome", "endpoint"),
    [
        (False, "OK (handed to an external queue)", "https://wallet.example"),
        (True, "ERR (the external queue did not take it: ConnectionError: redis://queue.example:6379 refused)", None),
    ],
)
async def test_an_external_queue_ends_the_hop(
    tracer: Recorder,
    inbound: Inbound,
    outbound: Outbound,
    profile: Profile,
    is_down: bool,
    outcome: str,
    endpoint: str | None,
) -> None:
    manager = OutboundTransportManager(profile)
    await manager.start_transport(manager.register_class(ExternalQueue))
    manager.get_transport_instance("ExternalQueue").is_down = is_down
    await manager.enqueue_message(profile, await relay_cargo(tracer, inbound, outbound, profile))
    assert tracer.outcomes() == ["PEND (handling)", outcome]
    assert tracer.reports[-1][1].get("endpoint") == endpoint


async def test_a_message_in_the_undelivered_queue_has_an_id_and_is_dropped_at_shutdown(
    tracer: Recorder, inbound: Inbound, outbound: Outbound, profile: Profile
) -> None:
    cargo = await relay_cargo(tracer, inbound, outbound, profile)
    outbound._not_delivered(lambda *_: SimpleNamespace(value="waiting_for_pickup"), None, profile, cargo)
    outbound.report_dropped(in_flight_too=False)
    outbound.report_dropped(in_flight_too=True)
    assert tracer.outcomes()[1:] == [
        "PEND (queued for pickup)",
        "ERR (dropped at shutdown: it waited in a queue in memory)",
    ]
    assert len({report["queue_id"] for _, report in tracer.reports[1:]}) == 1


@pytest.mark.parametrize(
    ("mode", "sender", "protocol", "length"),
    [
        ("all", "waits", "trust_ping/1.0/ping", 1),
        ("all", "other", "trust_ping/1.0/ping", 0),
        (None, "other", "trust_ping/1.0/ping", None),
        ("all", "other", "messagepickup/2.0/status-request", None),
    ],
)
async def test_a_message_that_fetches_from_the_undelivered_queue_says_what_that_held(
    tracer: Recorder, inbound: Inbound, profile: Profile, mode: str | None, sender: str, protocol: str, length: int
) -> None:
    registry, transports = ProtocolRegistry(), InboundTransportManager(profile, None)
    registry.register_message_types({f"https://didcomm.org/{protocol}": "any.Message"})
    transports.undelivered_queue = DeliveryQueue()
    transports.return_undelivered(OutboundMessage(payload="{}", reply_to_verkey="waits"))
    profile.context.injector.bind_instance(ProtocolRegistry, registry)
    profile.context.injector.bind_instance(InboundTransportManager, transports)

    async def dispatch(*_: object) -> None: ...

    receipt = MessageReceipt(direct_response_mode=mode, sender_verkey=sender)
    message = InboundMessage({"@id": THREAD, "@type": "https://didcomm.org/trust_ping/1.0/ping"}, receipt)
    await inbound._handle(dispatch, None, profile, message)
    assert [report.get("queue_length") for _, report in tracer.reports] == [length]
    assert tracer.stats()["faults"] == 0
