"""Serve an older ClickHouse from PyPI's chDB, which has no listener of its own, on loopback.

Usage: python older-engine.py PORT

This is only as much of the HTTP interface as the contract suite needs. CONTRIBUTING.md shows how to run that on it.
"""

import importlib.util
import sys
import tempfile
import threading
from email import message_from_bytes
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, urlsplit

# The package's own module would import pandas and pyarrow.
sys.path.append(importlib.util.find_spec("chdb").submodule_search_locations[0])
folder = tempfile.TemporaryDirectory()
connection = importlib.import_module("_chdb").connect(folder.name)
one_at_a_time = threading.Lock()


def run(fields: dict[str, str]) -> bytes:
    """Run a request's statement, with its database, settings and parameters, in the one session."""
    sql, form = fields.pop("query"), fields.pop("default_format", "TabSeparated")
    database = fields.pop("database", "default")
    settings = {name: value for name, value in fields.items() if name not in ("query_id", "wait_end_of_query")}
    given = "".join(f", {name} = x'{value.encode().hex()}'" for name, value in settings.items())
    with one_at_a_time:
        # The SELECT takes with it whatever a failed query left in the output buffer.
        connection.query(f"USE {database}; SET max_query_size = 1000000000{given}; SELECT 1", form)
        try:
            return connection.query(sql, form).bytes()
        finally:
            for name in settings.keys() & {"max_execution_time", "max_memory_usage"}:
                connection.query(f"SET {name} = DEFAULT", form)


class Handler(BaseHTTPRequestHandler):
    def read_body(self) -> bytes:
        if length := self.headers["Content-Length"]:
            return self.rfile.read(int(length))
        chunks = []
        while size := int(self.rfile.readline(), 16):
            chunks.append(self.rfile.read(size + 2)[:-2])
        self.rfile.readline()
        return b"".join(chunks)

    def do_POST(self) -> None:
        fields = dict(parse_qsl(urlsplit(self.path).query, keep_blank_values=True))
        body, kind = self.read_body(), self.headers["Content-Type"] or ""
        if kind.startswith("multipart/"):
            for part in message_from_bytes(f"Content-Type: {kind}\r\n\r\n".encode() + body).get_payload():
                fields[part.get_param("name", header="Content-Disposition")] = part.get_payload(decode=True).decode()
        else:
            fields["query"] = f"{fields.get('query', '')}\n{body.decode()}"
        try:
            status, answer = 200, run(fields)
        except RuntimeError as error:
            status, answer = 500, str(error).encode()
        self.send_response_only(status)
        self.send_header("Content-Length", str(len(answer)))
        self.end_headers()
        self.wfile.write(answer)


ThreadingHTTPServer.request_queue_size = 128
ThreadingHTTPServer(("127.0.0.1", int(sys.argv[1])), Handler).serve_forever()
