import io
import json
import logging
import sys
from datetime import datetime, timedelta

import pytest

from commonwatt import CommonwattError, InputError
from commonwatt.deployment.events import process_log
from commonwatt.deployment.status import read_status


def flat_log(out, service=False):
    return process_log(out, role="member", name="flat", service=service)


def lines(capsys):
    return [json.loads(line) for line in capsys.readouterr().err.splitlines()]


def test_each_event_is_one_json_line_on_standard_error(tmp_path, capsys):
    with flat_log(tmp_path) as log:
        log.warning("dropped", peer="100%s\n", name="x")
    started, dropped = lines(capsys)
    assert (started["level"], started["event"]) == ("info", "started")
    assert list(dropped) == ["time", "level", "role", "id", "event", "peer", "name"]
    assert datetime.fromisoformat(dropped.pop("time")).utcoffset() == timedelta(0)
    assert list(dropped.values()) == ["warning", "member", "flat", "dropped", "100%s\n", "x"]


def test_a_handler_of_ones_own_gets_the_events(tmp_path, caplog, monkeypatch):
    monkeypatch.setattr(logging.getLogger("commonwatt.deployment"), "handlers", [caplog.handler])
    with flat_log(tmp_path) as log:
        log.info("round", round=3)
    assert (caplog.messages[-1], caplog.records[-1].details) == ("round", {"round": 3})


def test_a_repeated_warning_is_logged_once(tmp_path, capsys):
    with flat_log(tmp_path) as log:
        for key in "aaba":
            log.throttled_warning("refused", key=key)
    assert [line["key"] for line in lines(capsys) if "key" in line] == ["a", "b"]


def test_a_failure_is_logged_and_becomes_the_status(tmp_path, capsys):
    with pytest.raises(CommonwattError), flat_log(tmp_path):
        raise CommonwattError("no line")
    assert lines(capsys)[-1]["level"] == "error"
    status = read_status(tmp_path)
    assert (status["state"], status["facts"]) == ("failed", {"reason": "no line"})


def test_a_closed_log_does_not_end_the_process(tmp_path, monkeypatch):
    class Broken(io.StringIO):
        def write(self, text):
            raise BrokenPipeError

    monkeypatch.setattr(sys, "stderr", Broken())
    with flat_log(tmp_path) as log:
        log.enter("waiting")
    assert read_status(tmp_path)["state"] == "waiting"


def test_a_folder_in_use_is_refused(tmp_path):
    with flat_log(tmp_path), pytest.raises(InputError, match="is using"), flat_log(tmp_path):
        pass
