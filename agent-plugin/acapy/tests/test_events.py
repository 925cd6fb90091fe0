"""Reports about records and webhooks, and the operator's ids."""

import pytest
from conftest import Recorder

from didtrace_acapy.events import MAX_HELD_PER_THREAD
from didtrace_acapy.message import protocol_headers
from didtrace_acapy.rate_limit import MAX_PER_MINUTE

TARGET = "https://traces.example/v1/reports"
PEER = "https://peer.example/sink"
CONNECTION_ID = "7c1e5a52-9f0b-4d0c-8a77-3f6f1d2b9e10"
OFFER = {"@id": "offer-0001", "@type": "https://didcomm.org/issue-credential/2.0/offer-credential"}
ASKING_OFFER = {**OFFER, "~trace": {"target": PEER, "full_thread": True}}


def change_record(tracer: Recorder, state: str, settings: dict | None = None) -> None:
    tracer.record_changed(settings or {}, protocol_headers("issue-credential", "offer-0001"), state, {"record_id": "r"})


def test_a_record_event_waits_for_the_first_hop_report_of_its_thread() -> None:
    tracer = Recorder(target=TARGET, decorate="all")
    change_record(tracer, "offer-sent")
    hop = tracer.sending({}, OFFER)
    assert not tracer.reports
    hop.report("PEND (sending)")
    change_record(tracer, "done")
    assert tracer.outcomes() == ["PEND (sending)", "OK (record is offer-sent)", "OK (record is done)"]
    assert tracer.reports[1][1]["timestamp"] <= tracer.reports[0][1]["timestamp"]


@pytest.mark.parametrize("count", [MAX_HELD_PER_THREAD, MAX_HELD_PER_THREAD + 1])
def test_only_the_latest_events_wait(count: int) -> None:
    tracer = Recorder(target=TARGET, decorate="all")
    for number in range(count):
        change_record(tracer, str(number))
    tracer.sending({}, OFFER).report("OK")
    assert [report["state"] for _, report in tracer.reports[1:]] == [*map(str, range(count))][-MAX_HELD_PER_THREAD:]


def test_one_tenant_s_thread_does_not_release_another_s_events() -> None:
    tracer = Recorder(target=TARGET, decorate="all")
    change_record(tracer, "offer-received", {"wallet.id": "holder"})
    tracer.sending({"wallet.id": "issuer"}, OFFER).report("OK")
    assert tracer.outcomes() == ["OK"]


def test_a_peer_s_target_gets_no_event_and_none_of_the_operator_s_ids() -> None:
    tracer = Recorder(target=TARGET, decorate="all", allow=PEER)
    hop = tracer.receiving({}, ASKING_OFFER, 0)
    hop.connection_id = CONNECTION_ID
    hop.fail(f"Connection {CONNECTION_ID} is not ready")
    change_record(tracer, "abandoned")
    tracer.webhook_attempted({}, "issue_credential_v2_0", "offer-0001", "http://controller", "ERR (refused)")

    own, peer = ([report for sink, report in tracer.reports if sink.own == is_own] for is_own in (True, False))
    assert [len(own), own[0]["connection_id"]] == [3, CONNECTION_ID]
    assert [report["outcome"] for report in peer] == ["ERR (Connection [id] is not ready)"]
    assert CONNECTION_ID not in str(peer)


def test_a_thread_that_only_a_peer_is_told_of_gives_no_record_event() -> None:
    tracer = Recorder(target=TARGET, allow=PEER)
    tracer.receiving({}, ASKING_OFFER, 0).report("OK")
    change_record(tracer, "offer-received")
    assert tracer.outcomes() == ["OK"]


def test_webhooks_of_threads_that_are_not_reported_name_none_and_are_limited() -> None:
    tracer = Recorder(target=TARGET, decorate="all", sample_rate=0)
    change_record(tracer, "offer-sent")
    for outcome in ["PEND (will retry: refused)"] * (MAX_PER_MINUTE + 1) + ["OK (delivered)"]:
        tracer.webhook_attempted({}, "issue_credential_v2_0", "offer-0001", "http://controller", outcome)
    assert tracer.outcomes() == ["PEND (will retry: refused)"] * MAX_PER_MINUTE + ["OK (delivered)"]
    assert not any("thread_id" in report for _, report in tracer.reports)
