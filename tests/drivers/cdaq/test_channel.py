import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import grpc
import pytest
from nidaqmx.errors import RpcError

from drivers.cdaq.channel import BoundedChannel


@pytest.fixture
def address():
    """Of a server that gives each request back, but sits on b"hang"."""
    ending = threading.Event()

    def answer(request, _):
        if request == b"hang":
            ending.wait()
        return request

    methods = {"Echo": grpc.unary_unary_rpc_method_handler(answer)}
    with ThreadPoolExecutor(2) as pool:
        server = grpc.server(pool, [grpc.method_handlers_generic_handler("Test", methods)])
        port = server.add_insecure_port("127.0.0.1:0")
        server.start()
        yield f"127.0.0.1:{port}"
        ending.set()
        server.stop(None).wait()


def test_a_step_of_the_wall_clock_as_a_call_begins_does_not_fail_it(address, monkeypatch):
    before_the_step = time.time() - 86400
    with closing(BoundedChannel(address)) as channel, monkeypatch.context() as patch:
        patch.setattr(time, "time", lambda: before_the_step)
        assert channel.unary_unary("/Test/Echo")(b"read") == b"read"


def test_a_call_that_hangs_is_ended_and_the_next_gets_through(address, monkeypatch):
    monkeypatch.setattr("drivers.cdaq.channel._DEADLINE", 0)
    monkeypatch.setattr("drivers.cdaq.channel._DEADLINE_AFTER_A_MISS", 60)
    with closing(BoundedChannel(address)) as channel:
        echo = channel.unary_unary("/Test/Echo")
        with pytest.raises(RpcError, match="Deadline Exceeded"):
            echo(b"hang")
        assert echo(b"stop") == b"stop"
