"""The versions of ACA-Py that the plugin works with. This module must load on the Python of any ACA-Py."""

from .errors import SetupError

SUPPORTED = "ACA-Py 1.2 to 1.7 (the package acapy-agent)"


def check_agent(context: object) -> None:
    """Refuse ACA-Py under its former name. The class of its context tells which package runs, if both are there."""
    if type(context).__module__.startswith("aries_cloudagent."):
        raise SetupError(
            f"didtrace_acapy supports {SUPPORTED}, and this agent is aries-cloudagent. "
            "Upgrade the agent, or start it without the plugin and use its own --trace."
        )
