import json
import logging
import subprocess
import sys

from fslp_rt.config.service import ServiceConfig
from fslp_rt.logs import RateLimit, service_logging
from tests.processes import PATIENCE


def record(kind):
    return logging.makeLogRecord({"levelno": logging.WARNING, "kind": kind})


def test_a_repeated_line_is_limited_without_hiding_other_kinds():
    now = 0.0
    limit = RateLimit(lambda: now)
    assert sum(limit.filter(record("junk")) for _ in range(100)) == 5
    assert limit.filter(record("stale"))
    now = 2.0
    assert limit.filter(later := record("junk"))
    assert later.suppressed == 95


def test_json_logs_are_one_object_a_line(capfd):
    with service_logging(ServiceConfig(log_format="json", log_level="warning")):
        logging.getLogger("crane").info("hidden")
        logging.getLogger("crane").error("two\nlines", exc_info=KeyError("why"))
    line = json.loads(capfd.readouterr().err)
    assert (line["level"], line["logger"], line["message"]) == ("error", "crane", "two\nlines")
    assert "KeyError" in line["traceback"]


def test_a_reader_that_stalls_blocks_neither_logging_nor_exit():
    script = """
import logging
from fslp_rt.config.service import ServiceConfig
from fslp_rt.logs import service_logging
with service_logging(ServiceConfig(log_level="debug")):
    for _ in range(3000):
        logging.debug("x" * 1000)
"""
    with subprocess.Popen([sys.executable, "-c", script], stderr=subprocess.PIPE) as process:
        assert process.wait(PATIENCE) == 0
