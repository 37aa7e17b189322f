import struct

import msgpack
import numpy as np
import pytest

from commonwatt.protocols.codec import Codec, ProtocolError
from commonwatt.protocols.messages import KINDS, Quote

CODEC = Codec(KINDS)


def test_an_array_travels_as_its_shape_and_little_endian_doubles():
    frame = CODEC.encode(7, Quote(name="q", price=np.array([0.5, -2.0])))
    version, ticket, message = msgpack.unpackb(frame)
    assert (version, ticket, message["_type"]) == (1, 7, "Quote")
    assert message["price"] == msgpack.ExtType(1, struct.pack("<BI2d", 1, 2, 0.5, -2.0))
    assert CODEC.decode(frame)[1].price.tolist() == [0.5, -2.0]


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ([2, 0, None], "protocol version 2"),
        ([1, 0], "malformed"),
        ([1, 0, {"_type": "Popen"}], "malformed"),
        ([1, 0, {"_type": "Forget", "more": 1}], "malformed"),
        ([1, 0, msgpack.ExtType(1, struct.pack("<BId", 1, 9, 0.0))], "malformed"),
    ],
)
def test_a_frame_that_is_no_message_is_refused(content, words):
    with pytest.raises(ProtocolError, match=words):
        CODEC.decode(msgpack.packb(content))
