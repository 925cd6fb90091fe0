"""What every trace report has, whether it tells of a hop, a record or a webhook."""

import time
from datetime import UTC, datetime

type Report = dict[str, object]

REPORT_TYPE = "https://didcomm.org/tracing/1.0/trace_report"


def known(**fields: object) -> Report:
    """The fields that have a value."""
    return {name: value for name, value in fields.items() if value is not None and value != ""}


def compose(fields: Report, outcome: str) -> Report:
    timestamp = time.time()
    return {
        "@type": REPORT_TYPE,
        **fields,
        # To the microsecond, since a hop's reports are ordered by time and can fall in one millisecond.
        "str_time": f"{datetime.fromtimestamp(timestamp, UTC).isoformat(timespec='microseconds')[:-6]}Z",
        "timestamp": timestamp,
        "outcome": outcome,
    }
