"""The vectors that this plugin and @didtrace/agent both pass."""

import json
import re
import time
from pathlib import Path

import pytest
from conftest import Recorder

from didtrace_acapy.cause import clean_cause
from didtrace_acapy.hooks.packing import decorated
from didtrace_acapy.policy import sample_point
from didtrace_acapy.targets import without_credentials

VECTORS = json.loads((Path(__file__).parents[2] / "vectors.json").read_text(encoding="utf-8"))
VARYING = {"@type", "outcome", "endpoint", "str_time", "timestamp", "elapsed_milli", "instance"}


def snake_case(name: str) -> str:
    return re.sub("[A-Z]", lambda capital: f"_{capital[0].lower()}", name)


@pytest.mark.parametrize("scenario", VECTORS["scenarios"], ids=lambda scenario: scenario["name"])
def test_scenario(scenario: dict) -> None:
    tracer = Recorder(**{snake_case(name): value for name, value in scenario["options"].items()})
    for step in scenario["steps"]:
        tracer.reports.clear()
        refused_before = tracer.stats()["refused"]
        if message := step.get("send"):
            hop = tracer.sending({}, message)
            assert (decorated(message, hop) if hop else message).get("~trace") == step["decorator"]
        else:
            hop = tracer.receiving({}, step["receive"], time.perf_counter())
        # ACA-Py never wraps a message that it received.
        if message and "layers" in step:
            assert (hop.forwards(step["layers"]) if hop else []) == step["forwards"]
        if hop:
            hop.report("OK")

        assert [str(without_credentials(sink.target)) for sink, _ in tracer.reports] == step["to"]
        for sink, report in tracer.reports:
            assert ("instance" in report) == sink.own
            assert {name: value for name, value in report.items() if name not in VARYING} == step["report"]
        assert tracer.stats()["refused"] - refused_before == step.get("refused", False)


@pytest.mark.parametrize("vector", VECTORS["allow"], ids=lambda vector: f"{vector['entry']} {vector['target']}")
def test_allow_list(vector: dict) -> None:
    hop = Recorder(allow=[vector["entry"]]).receiving({}, {"@id": "message-1", "~trace": vector["target"]}, 0)
    assert (hop is not None) == vector["allowed"]


@pytest.mark.parametrize("vector", VECTORS["sampling"])
def test_sampling(vector: dict) -> None:
    assert sample_point(vector["threadId"]) == vector["crc32"] / 2**32


@pytest.mark.parametrize("vector", VECTORS["causes"])
def test_cause(vector: dict) -> None:
    assert clean_cause(vector["text"]) == vector["cause"]


@pytest.mark.parametrize("vector", VECTORS["declines"])
def test_decline(vector: dict) -> None:
    peer = "https://peer.example/"
    options = {"target": "https://traces.example/", "report_all": True, "allow": [peer], "release": "2.4.0"}
    tracer = Recorder(**options, decline_phrases=vector.get("phrases", []))
    message = {
        "@id": "problem-0001",
        "@type": f"https://didcomm.org/issue-credential/2.0/{vector.get('name', 'problem-report')}",
        "description": {"code": "issuance-abandoned", "en": vector["text"]},
        "~trace": {"target": peer},
    }
    tracer.receiving({}, message, time.perf_counter()).report("OK")

    told = {sink.own: (report.get("declined"), report.get("release")) for sink, report in tracer.reports}
    assert told == {True: (vector["declined"] or None, "2.4.0"), False: (None, None)}
