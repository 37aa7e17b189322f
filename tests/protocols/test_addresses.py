import pytest

from commonwatt.protocols.addresses import Endpoint, hosts_to_bind


@pytest.mark.parametrize(
    ("text", "host", "wildcard"),
    [
        ("tcp://operator.example:5555", "operator.example", False),
        ("tcp://[2001:db8::1]:5555", "2001:db8::1", False),
        ("tcp://[::]:5555", "::", True),
        ("tcp://0.0.0.0:5555", "0.0.0.0", True),
        ("tcp://*:5555", "*", True),
    ],
)
def test_an_address_is_read_and_written_back(text, host, wildcard):
    endpoint = Endpoint.parse(text)
    assert (endpoint.host, endpoint.is_wildcard, str(endpoint)) == (host, wildcard, text)


@pytest.mark.parametrize("text", ["tcp://::1:5555", "tcp://[::g]:1", "tcp://[::1]", "tcp://a:0"])
def test_a_wrong_address_is_shown_the_right_form(text):
    with pytest.raises(ValueError, match=r"tcp://\[::1\]:5555 \(found"):
        Endpoint.parse(text)


@pytest.mark.parametrize(
    ("host", "addresses"),
    [("pi", ["127.0.1.1"]), ("pi.example", ["127.0.0.1", "::1"]), ("pi", ["127.0.1.1", "fe80::1"])],
)
def test_a_machines_name_that_maps_to_loopback_stands_for_every_interface(host, addresses):
    assert hosts_to_bind(host, addresses) == ["*"]


@pytest.mark.parametrize(
    ("host", "addresses"),
    [
        ("localhost", ["127.0.0.1", "::1"]),
        ("ip6-localhost", ["::1"]),
        ("top.localhost", ["127.0.0.1"]),
        ("127.0.1.1", ["127.0.1.1"]),
        ("127.1", ["127.0.0.1"]),
        ("::1", ["::1"]),
        ("operator.example", ["192.0.2.1", "2001:db8::1"]),
    ],
)
def test_any_other_host_is_bound_as_it_is(host, addresses):
    assert hosts_to_bind(host, addresses) == addresses
