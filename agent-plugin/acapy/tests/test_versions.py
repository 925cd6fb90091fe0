import subprocess
import sys
from pathlib import Path

START = """
import asyncio, didtrace_acapy
context = type("InjectionContext", (), {"__module__": "aries_cloudagent.config.injection_context"})()
asyncio.run(didtrace_acapy.setup(context))
"""


def test_under_aries_cloudagent_it_names_the_versions_that_it_supports() -> None:
    # `-S` hides the installed packages: such an agent has no acapy_agent, and may have an older pydantic.
    started = subprocess.run([sys.executable, "-S", "-c", START], cwd=Path(__file__).parents[1], capture_output=True)
    assert b"SetupError: didtrace_acapy supports ACA-Py 1.2 to 1.7" in started.stderr
