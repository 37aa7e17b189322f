import resource

import pytest

from commonwatt import CommonwattError
from commonwatt.protocols.open_files import make_room_for


def test_a_hard_limit_that_is_too_low_is_named(monkeypatch):
    monkeypatch.setattr(resource, "getrlimit", lambda _: (1024, 1024))
    make_room_for(900)
    with pytest.raises(CommonwattError, match=r"2000 connections .* only 1024.*LimitNOFILE"):
        make_room_for(2000)


def test_a_system_that_allows_less_than_it_says_gives_what_it_can(monkeypatch):
    granted = []

    def setrlimit(_, limits):
        soft, _ = limits
        if soft > 10_240:
            raise ValueError("not allowed")
        granted.append(soft)

    monkeypatch.setattr(resource, "getrlimit", lambda _: (256, resource.RLIM_INFINITY))
    monkeypatch.setattr(resource, "setrlimit", setrlimit)
    make_room_for(2000)
    assert granted == [8192]
