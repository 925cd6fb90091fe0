"""Reads the application's OpenTelemetry context, without depending on OpenTelemetry."""

import sys


def active_traceparent() -> str | None:
    """The W3C trace context of the current span, if there is one."""
    # No span can be current until the application has imported this module, so the plugin never imports it.
    trace = sys.modules.get("opentelemetry.trace")
    if trace is None:
        return None
    span = trace.get_current_span().get_span_context()
    return f"00-{span.trace_id:032x}-{span.span_id:016x}-{span.trace_flags:02x}" if span.is_valid else None
