import sys
from collections.abc import Callable

import pytest
from conftest import Recorder

from didtrace_acapy.errors import SetupError
from didtrace_acapy.options import read_options
from didtrace_acapy.tags import TagFacts

TARGET = "https://traces.example/v1/reports"
PEER = "https://partner.example/traces"
TYPE = "https://didcomm.org/trust_ping/1.0/ping"

type TracerWith = Callable[[Callable[[TagFacts], object]], Recorder]


def many(count: int) -> dict[str, str]:
    return {f"tag{index}": "x" for index in range(count)}


def send_two(tracer: Recorder) -> list[object]:
    """Give the tags of two messages, each of which has two reports."""
    for name in "ab":
        hop = tracer.sending({}, {"@id": name, "@type": TYPE})
        hop.connection_id = "c1"
        hop.report("PEND (sending)")
        hop.report("OK (delivered)")
    return [report.get("tags") for _, report in tracer.reports]


@pytest.fixture
def tracer_with(monkeypatch: pytest.MonkeyPatch) -> TracerWith:
    def make(function: Callable[[TagFacts], object]) -> Recorder:
        monkeypatch.setattr(sys.modules[__name__], "ask", function, raising=False)
        return Recorder(target=TARGET, decorate="trust_ping", allow=PEER, tags=f"{__name__}.ask")

    return make


def test_a_map_is_on_every_report_of_a_hop_up_to_each_limit() -> None:
    at_limits = many(14) | {"n" * 64: "v" * 256}
    tracer = Recorder(target=TARGET, decorate="all", tags=at_limits | {"build": 12, "unset": None})
    assert send_two(tracer) == [at_limits | {"build": "12"}] * 4


@pytest.mark.parametrize(
    ("tags", "message"),
    [
        (many(17), "a map of up to 16 names"),
        ({"n" * 65: "secret"}, "a map of up to 16 names"),
        ({"": "secret"}, "a map of up to 16 names"),
        ({"ticket": "secret".ljust(257)}, "256 characters of text"),
        ({"ticket": "\N{ADMISSION TICKETS}" * 129}, "256 characters of text"),
        ({"ticket": {"id": "secret"}}, "256 characters of text"),
        ({"version": 1.10}, "a whole number"),
        (["secret"], "a map of up to 16 names"),
        ("ticket=secret", "a function that can be imported"),
        ("secret_module.tags", "a function that can be imported .ModuleNotFoundError"),
        ("json.secret", "a function that can be imported .AttributeError"),
        ("math.pi", "must name a function"),
        ("asyncio.sleep", "not async"),
        ("fnmatch.fnmatch", "takes one argument"),
    ],
)
def test_a_bad_setting_stops_the_agent_without_being_quoted(tags: object, message: str) -> None:
    with pytest.raises(SetupError, match=f"^didtrace_acapy.tags: .*{message}") as raised:
        read_options({"target": TARGET, "tags": tags})
    assert "secret" not in str(raised.value)


def test_tags_need_a_target() -> None:
    with pytest.raises(SetupError, match="tags needs a target"):
        read_options({"tags": {"region": "eu"}})


def test_a_function_is_asked_once_a_hop(tracer_with: TracerWith) -> None:
    asked = []
    tracer = tracer_with(lambda facts: asked.append(facts) or ({"ticket": "HELP-12"} if facts.id == "a" else None))
    assert send_two(tracer) == [{"ticket": "HELP-12"}, {"ticket": "HELP-12"}, None, None]
    assert asked == [TagFacts(name, TYPE, "trust_ping", name, None, "faber", "c1") for name in "ab"]
    assert tracer.stats()["faults"] == 0


def test_a_function_is_asked_again_once_the_connection_is_found(tracer_with: TracerWith) -> None:
    tracer = tracer_with(lambda facts: {"connection": facts.connection_id})
    hop = tracer.receiving({}, {"@id": "a", "@type": TYPE}, 0)
    hop.report("PEND (handling)")
    hop.connection_id = "c1"
    hop.report("OK (handled)")
    assert [report.get("tags") for _, report in tracer.reports] == [None, {"connection": "c1"}]


def test_a_function_is_not_asked_for_a_peer_s_target_alone(tracer_with: TracerWith) -> None:
    asked = []
    tracer = tracer_with(asked.append)
    tracer.receiving({}, {"@id": "a", "~trace": {"target": PEER}}, 0).report("OK (handled)")
    assert (tracer.outcomes(), asked) == (["OK (handled)"], [])


@pytest.mark.parametrize(
    ("function", "kept", "logged"),
    [
        (lambda facts: {}[facts.id], None, "function raised"),
        (lambda _: many(17), many(16), "Tags were left out"),
        (lambda _: {"long": "v" * 257, "short": "v"}, {"short": "v"}, "Tags were left out"),
        (lambda _: "HELP-12", None, "Tags were left out"),
    ],
)
def test_a_faulty_function_is_counted_and_logged_once(
    tracer_with: TracerWith, function: Callable, kept: object, logged: str, caplog: pytest.LogCaptureFixture
) -> None:
    tracer = tracer_with(function)
    assert send_two(tracer) == [kept] * 4
    assert tracer.stats()["faults"] == 2
    assert [logged in line for line in caplog.messages] == [True]
