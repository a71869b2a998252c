import asyncio
from itertools import repeat

import pytest
from Bio import SeqIO

from pseqdb.client import AsyncClient, Client, InputError
from support.daemon import daemon
from support.databases import make_database, random_records, write_fasta

RECORDS = random_records(5, 200)


@pytest.fixture(scope="module")
def database(tmp_path_factory):
    return make_database(tmp_path_factory.mktemp("async"), RECORDS)


@pytest.fixture(scope="module", params=["local", "server"])
def connect(request, database):
    if request.param == "local":
        yield lambda: AsyncClient.local(database, workers=2)
    else:
        with daemon(database) as address:
            yield lambda: AsyncClient(address)


def test_it_answers_as_the_plain_client_does(connect, database, tmp_path):
    queries = list(SeqIO.parse(write_fasta(tmp_path / "queries.fasta", RECORDS[:4]), "fasta"))
    name, peptide = RECORDS[7].id, RECORDS[7].residues[3:12]

    async def ask():
        async with connect() as client:
            together = await asyncio.gather(*(client.search(query, evalue=0.1) for query in queries))
            assert together == [result async for result in client.search_many(queries, evalue=0.1)]
            assert await client.fetch([name]) == [RECORDS[7]]
            assert (await client.status()).databases[0].entries == len(RECORDS)
            with pytest.raises(InputError, match="evalue"):
                await client.search(peptide, evalue=-1)
            found = [entry async for entry in client.find("globin")]
            return together, [result async for result in client.lookup([peptide])], found

    with Client.local(database) as client:
        expected = (
            list(client.search_many(queries, evalue=0.1)),
            list(client.lookup(peptide)),
            list(client.find("globin")),
        )
    assert all(map(len, expected)) and asyncio.run(ask()) == expected


def test_cancelling_the_task_ends_the_request(connect):
    async def cancel():
        async with connect() as client:
            started = asyncio.Event()

            async def search_for_ever():
                async for _ in client.search_many(repeat(RECORDS[0])):
                    started.set()

            task = asyncio.create_task(search_for_ever())
            await started.wait()
            assert (await client.status()).requests == 1
            task.cancel()
            with pytest.raises(asyncio.CancelledError):
                await task
            while (await client.status()).requests:
                await asyncio.sleep(0.01)

    asyncio.run(asyncio.wait_for(cancel(), 60))
