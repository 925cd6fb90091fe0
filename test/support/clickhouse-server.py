"""Run ClickHouse's own HTTP and native listeners out of chDB's library, until standard input closes.

Usage: python3 clickhouse-server.py LIBRARY ARGUMENT...

The arguments are those of clickhouse-local. This is Python because the npm package does not expose that entry point.
"""

import ctypes
import os
import sys
import threading

library, *flags = sys.argv[1:]
parent = os.dup(0)
# ClickHouse would take a pipe on standard input for a table.
os.dup2(os.open(os.devnull, os.O_RDONLY), 0)


def end_with_parent() -> None:
    os.read(parent, 1)
    os._exit(0)


threading.Thread(target=end_with_parent, daemon=True).start()

# The listeners last as long as the last statement does.
statements = """SYSTEM START LISTEN TCP; SYSTEM START LISTEN HTTP;
    SELECT sleepEachRow(1) FROM system.numbers SETTINGS max_block_size = 1 FORMAT Null"""
arguments = [text.encode() for text in ("clickhouse", *flags, f"--query={statements}")]
engine = ctypes.CDLL(library)
engine.chdb_query_cmdline.restype = ctypes.c_void_p
engine.chdb_result_error.restype = ctypes.c_char_p
result = engine.chdb_query_cmdline(len(arguments), (ctypes.c_char_p * len(arguments))(*arguments))
sys.exit((engine.chdb_result_error(ctypes.c_void_p(result)) or b"ClickHouse has stopped.").decode())
