import itertools
import json
import time
from datetime import datetime

import pytest
from acapy_agent.core.error import BaseError
from conftest import Recorder

from didtrace_acapy.errors import Shield
from didtrace_acapy.message import MAX_ID_LENGTH
from didtrace_acapy.rate_limit import MAX_PER_MINUTE

TARGET = "https://traces.example/v1/reports"
ASKING = {"~trace": {"target": TARGET, "full_thread": True}}


def ping(message_id: str, **fields: object) -> dict:
    return {"@id": message_id, "@type": "https://didcomm.org/trust_ping/1.0/ping", **fields}


def reply_on(thread_id: str) -> dict:
    return ping(f"reply-to-{thread_id}", **{"~thread": {"thid": thread_id}})


def test_elapsed_time_counts_from_receipt_and_then_from_the_report_before() -> None:
    tracer = Recorder(target=TARGET)
    hop = tracer.receiving({}, ping("message-1", **ASKING), time.perf_counter() - 100)
    hop.report("PEND (handling)")
    hop.report("OK (handled)")
    first, second = (report for _, report in tracer.reports)
    assert first["elapsed_milli"] >= 100_000 > second["elapsed_milli"]
    assert first["str_time"].endswith("Z")
    assert datetime.fromisoformat(first["str_time"]).timestamp() == pytest.approx(first["timestamp"], abs=1e-3)


def test_one_failure_is_reported_once() -> None:
    tracer = Recorder(target=TARGET, decorate="all")
    hop = tracer.sending({}, ping("message-1"))
    hop.fail("first")
    hop.fail("second")
    assert tracer.outcomes() == ["ERR (first)"]


def test_the_least_recently_used_thread_is_forgotten() -> None:
    tracer = Recorder(target=TARGET, max_threads=2)
    for name in ("a", "b", "a", "c"):
        tracer.receiving({}, ping(name, **ASKING), 0)
    assert [name for name in "abc" if tracer.sending({}, reply_on(name))] == ["a", "c"]


def test_a_protocol_is_matched_however_it_is_spelled() -> None:
    assert Recorder(target=TARGET, decorate="Trust-Ping").sending({}, ping("message-1"))


def test_a_forward_is_sampled_with_the_message_inside() -> None:
    tracer = Recorder(target=TARGET, report_all=True, sample_rate=0.5)
    ids = [f"message-{number}" for number in range(50)]
    picked = [name for name in ids if tracer.receiving({}, ping(name), 0)]
    forward = {"@type": "https://didcomm.org/routing/1.0/forward"}
    assert 0 < len(picked) < len(ids)
    assert [name for name in ids if tracer.receiving({}, {**forward, "@id": f"{name}.1"}, 0)] == picked


def test_tenants_do_not_share_threads() -> None:
    tracer = Recorder(target=TARGET)
    tracer.receiving({"wallet.id": "one"}, ping("a", **ASKING), 0)
    assert tracer.sending({"wallet.id": "one"}, reply_on("a"))
    assert not tracer.sending({"wallet.id": "two"}, reply_on("a"))


@pytest.mark.parametrize(
    ("options", "settings", "handler"),
    [
        ({}, {"default_label": "faber"}, "faber"),
        ({"handler": "issuer"}, {"default_label": "faber"}, "issuer"),
        ({"handler": "issuer"}, {"wallet.id": "w1", "default_label": "acme"}, "acme"),
        ({}, {"wallet.id": "w1", "default_label": "faber"}, "faber/w1"),
    ],
)
def test_names_the_handler(options: dict, settings: dict, handler: str) -> None:
    tracer = Recorder(target=TARGET, decorate="all", **options)
    tracer.sending(settings, ping("message-1")).report("OK")
    assert tracer.reports[0][1]["handler"] == handler


@pytest.mark.parametrize(("length", "forwards"), [(62, 1), (63, 0), (6, 1), (5, 0)])
def test_forwards_are_numbered_only_if_their_ids_stay_valid(length: int, forwards: int) -> None:
    hop = Recorder(target=TARGET, decorate="all").sending({}, ping("a" * length))
    assert len(hop.forwards(1)) == forwards


@pytest.mark.parametrize(("length", "kept"), [(MAX_ID_LENGTH, True), (MAX_ID_LENGTH + 1, False)])
def test_an_overlong_id_is_left_out(length: int, kept: bool) -> None:
    tracer = Recorder(target=TARGET)
    tracer.receiving({}, ping("a" * length, **ASKING), 0).report("OK")
    assert ("msg_id" in tracer.reports[0][1]) == kept


def test_unreadable_messages_are_reported_up_to_a_limit_each_minute() -> None:
    tracer = Recorder(target=TARGET)
    for _ in range(MAX_PER_MINUTE + 1):
        tracer.unreadable({}, "no key", since=0)
    assert len(tracer.reports) == MAX_PER_MINUTE
    tracer.unreadable({}, "no key", since=60)
    assert len(tracer.reports) == MAX_PER_MINUTE + 1
    fields = {"@type", "handler", "instance", "str_time", "timestamp", "elapsed_milli", "outcome"}
    assert tracer.reports[0][1].keys() == fields


def test_any_value_in_any_field_still_gives_a_report() -> None:
    scalars = [None, True, 7, "", "\ud800", "a/b", "http://[", "http://host:port", "x" * 5000]
    keys = ["thid", "pthid", "target", "full_thread", "code", "format", "type"]
    objects = [dict.fromkeys(keys, value) for value in [*scalars, [], {}]]
    values = [*scalars, *objects, scalars, objects]
    fields = ["@id", "@type", "~thread", "~trace", "formats", "supplements", "goal_code", "description"]
    for field, value in itertools.product(fields, values):
        tracer = Recorder(target=TARGET, report_all=True, details=True)
        tracer.receiving({}, ping("message-1", **{field: value}), 0).report("OK")
        assert len(json.dumps(tracer.reports[0][1])) < 1000


@pytest.mark.parametrize(
    ("redact", "cause"), [(False, "LookupError: no route for [key] or did:key:[key]"), (True, "LookupError")]
)
def test_a_cause_holds_no_key(redact: bool, cause: str) -> None:
    error = LookupError(f"no route for {'Ab3' * 14}Z or did:key:z6Mk{'Ab3' * 14}Zz")
    assert Recorder(redact_errors=redact).describe(error) == cause


@pytest.mark.parametrize(
    ("root", "cause"),
    [
        (BaseError("Unknown DID"), "BaseError: Failed to issue: Unknown DID"),
        (BaseError("Failed"), "BaseError: Failed to issue"),
        (ValueError("not a number: private"), "BaseError: Failed to issue"),
    ],
)
def test_a_cause_adds_the_error_of_acapy_s_that_it_wraps(root: Exception, cause: str) -> None:
    error = BaseError("Failed to issue")
    error.__cause__ = root
    assert Recorder().describe(error) == cause


def test_redaction_covers_an_error_that_is_only_text() -> None:
    assert Recorder(redact_errors=True).describe("the record's error") == "redacted"


def test_a_fault_in_tracing_is_swallowed_and_logged_once(caplog: pytest.LogCaptureFixture) -> None:
    shield = Shield()
    for _ in range(2):
        with shield:
            raise ValueError("a bug")
    assert len(caplog.records) == 1
    with pytest.raises(KeyboardInterrupt), shield:
        raise KeyboardInterrupt
