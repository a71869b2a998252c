import itertools
import subprocess
import sys
import threading

import grpc
import pytest

from pseqdb.client import AlignmentText, Cancelled, Client, InputError
from pseqdb.common.request_errors import Overloaded
from pseqdb.proto import pseqdb_pb2 as pb
from pseqdb.proto.pseqdb_pb2_grpc import PseqdbStub
from support.daemon import daemon_process, eventually, plain_channel


def is_idle(client):
    status = client.status()
    return (status.requests, status.queued_queries, status.queued_units, status.busy_workers) == (0, 0, 0, 0)


@pytest.fixture(params=["remote", "local"])
def connect(request, served, database):
    if request.param == "remote":
        return lambda **settings: Client(served.address, **settings)
    return lambda **settings: Client.local(database, **settings)


def test_cancelling_from_another_thread_stops_the_work(connect, records):
    with connect() as client:
        results = client.search_many(itertools.repeat(records[0]))
        next(results)
        threading.Thread(target=results.cancel).start()
        with pytest.raises(Cancelled):
            list(results)
        eventually(lambda: is_idle(client))


def test_dropping_the_iterator_stops_the_work(connect, records):
    with connect() as client:
        next(client.search_many(itertools.repeat(records[0])))
        eventually(lambda: is_idle(client))


def test_a_deadline_stops_the_work(connect, records):
    with connect(timeout=0.2) as client, pytest.raises(Cancelled, match="in time"):
        list(client.search_many(itertools.repeat(records[0])))
    with connect() as client:
        eventually(lambda: is_idle(client))


def test_a_vanished_client_stops_its_work(served, records):
    script = f"""
import itertools
from pseqdb.client import Client
for result in Client({served.address!r}).search_many(itertools.repeat({records[0].residues!r})):
    print(flush=True)
"""
    with Client(served.address) as client:
        with subprocess.Popen([sys.executable, "-c", script], stdout=subprocess.PIPE) as caller:
            caller.stdout.readline()
            assert client.status().requests >= 1
            caller.kill()
        eventually(lambda: is_idle(client))


def test_a_caller_that_never_reads_holds_back_only_its_own_stream(served, records):
    query = {"sequence": {"residues": records[0].residues, "description": "x" * 90_000}}
    with plain_channel(served.address) as channel, Client(served.address) as client:
        unread = PseqdbStub(channel).Search(itertools.repeat(pb.SearchRequest(queries=[query])))
        next(unread)
        eventually(lambda: (status := client.status()).requests == 1 and not status.queued_queries)
        assert client.search(records[1]).hits
        assert client.status().queued_queries <= 12
        assert [response.query_index for response in itertools.islice(unread, 20)] == list(range(1, 21))
        unread.cancel()


def test_overload_is_refused_with_a_hint_and_the_client_retries(database, records):
    with (
        daemon_process(database, "--max-requests", 1, "--max-request-megabytes", 1, workers=1) as running,
        Client(running.address) as client,
    ):
        holder = client.search_many(itertools.repeat(records[0]))
        next(holder)
        with plain_channel(running.address) as channel, pytest.raises(grpc.RpcError) as failure:
            list(PseqdbStub(channel).Find(pb.FindRequest()))
        assert failure.value.code() is grpc.StatusCode.RESOURCE_EXHAUSTED
        assert int(dict(failure.value.trailing_metadata())["retry-after-ms"]) > 0
        with Client(running.address, retry_seconds=0) as impatient, pytest.raises(Overloaded, match="busy"):
            impatient.fetch(records[0].id)
        threading.Thread(target=lambda: (running.wait_for_log("Search .*RESOURCE_EXHAUSTED"), holder.close())).start()
        assert [result.query for result in client.search_many(records[:3])] == [record.id for record in records[:3]]
        with pytest.raises(InputError, match="larger than the server takes"):
            client.search(AlignmentText("deep", ">row\nAC-D\n" * 200_000))
