"""Channels that are computed from channels that are computed from channels."""

import pytest

from daqd.errors import InputError
from tests.support.files import make_station


def chain(folder, length):
    text = "station: {id: s}\ninstruments: {a: {driver: file}, b: {driver: file}}\nchannels:\n"
    text += "  f0: {from: a.v}\n  f1: {from: b.v}\n"
    text += "".join(f"  f{at}: {{formula: f{at - 1} + f{at - 2}}}\n" for at in range(2, length))
    return make_station(folder, text)


def test_a_chain_that_branches_at_each_link_is_walked_once(tmp_path):
    assert chain(tmp_path, 1000).instruments_of("f999") == ["b", "a"]


def test_a_longer_one_is_refused_with_its_line(tmp_path):
    with pytest.raises(InputError, match=r"station.yaml:1005: channels.f1001: it ends a chain of over 1,000"):
        chain(tmp_path, 1500)
