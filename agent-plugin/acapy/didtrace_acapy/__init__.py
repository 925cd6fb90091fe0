"""Aries RFC 0034 tracing for ACA-Py.

Example:
    aca-py start ... --plugin didtrace_acapy \\
        --plugin-config-value didtrace_acapy.target=http://localhost:9700/v1/reports didtrace_acapy.decorate=all
"""

import logging
from typing import TYPE_CHECKING

from .errors import LOGGER
from .versions import check_agent

if TYPE_CHECKING:
    from acapy_agent.config.injection_context import InjectionContext

__all__ = ["setup"]


async def setup(context: "InjectionContext") -> None:
    """Start tracing. ACA-Py calls this when it loads the plugin, and does not start if it raises."""
    check_agent(context)
    # Imported after the check: ACA-Py passes over a plugin that fails to import, and would start untraced.
    from .hooks import install_hooks
    from .options import read_options
    from .targets import without_credentials
    from .tracer import Tracer

    if not context.settings.get("log.level"):
        # ACA-Py shows only errors by default, and a lost report must not go unnoticed.
        LOGGER.setLevel(logging.WARNING)
    config = (context.settings.get("plugin_config") or {}).get(__name__) or {}
    options = read_options(config)
    if options.target:
        # The admin API's /status/config shows all plugin settings.
        config.pop("token", None)
        config["target"] = str(without_credentials(options.target))
    tracer = Tracer(options, context.settings["default_label"])
    install_hooks(tracer)
    context.injector.bind_instance(Tracer, tracer)
