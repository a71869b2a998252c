"""One question gets one answer, from a daemon or in-process, whatever the workers and the segments."""

import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
from Bio.Seq import Seq
from Bio.SeqRecord import SeqRecord

from pseqdb.client import AlignmentText, Client, InputError, SequenceRecord
from pseqdb.profiles import build_profile
from pseqdb.profiles.alignment_files import parse_alignment
from support.commands import run_pclient
from support.daemon import daemon
from support.databases import make_database, write_fasta


@pytest.fixture(scope="module")
def whole(tmp_path_factory, records):
    return make_database(tmp_path_factory.mktemp("whole"), records)


@pytest.fixture(scope="module")
def clients(served, database, whole):
    with (
        daemon(whole, workers=1) as address,
        Client.local(whole, workers=1) as reference,
        Client.local(database, workers=2) as local,
        Client(address) as one_worker,
        Client(served.address) as two_workers,
    ):
        assert [client.status().databases[0].segments > 1 for client in (local, reference)] == [True, False]
        yield reference, local, one_worker, two_workers


def agreed(clients, ask):
    """Compares reprs, so that 1 and 1.0 differ as they would in a report."""
    answers = [ask(client) for client in clients]
    assert [repr(answer) for answer in answers] == [repr(answers[0])] * len(clients)
    return answers[0]


def family(records):
    residues = records[0].residues[:30]
    return AlignmentText("family", f">a\n{residues}\n>b\n{residues[:9]}--W{residues[12:]}\n>c\nW{residues[1:]}\n")


@pytest.mark.parametrize(
    "options",
    [
        {"mode": "sw", "max_hits": 3},
        {"mode": "flash", "target_sequences": True, "taxa": [9606], "words": "kinase"},
        {"mode": "blast", "ungapped": True},
        {"mode": "fasta", "fasta_scores": True, "matrix": "PAM250", "gap_open": 12},
        {"iterations": 2},
        {"whole_profile": True, "min_z": 2},
    ],
    ids=str,
)
def test_searches_agree(clients, records, options):
    results = agreed(clients, lambda client: list(client.search_many(records[:3], **options)))
    assert [result.query for result in results] == [record.id for record in records[:3]]
    assert any(result.hits for result in results)


@pytest.mark.parametrize(
    "options",
    [{}, {"iterations": 2}, {"min_identity": 30}, {"mode": "blast", "ungapped": True}, {"whole_profile": True}],
    ids=str,
)
def test_a_brief_search_differs_only_in_its_texts(clients, records, options):
    full = clients[0].search(records[0], **options)
    brief = agreed(clients, lambda client: client.search(records[0], brief=True, **options))
    assert len(full) > 1
    for short, whole in zip(brief, full, strict=True):
        bare = tuple(alignment._replace(path="", target_residues="") for alignment in whole.alignments)
        assert short == whole._replace(description="", alignments=bare)
        assert [a.length for a in short.alignments] == [len(a.path) for a in whole.alignments]


def test_every_kind_of_query_agrees(clients, records):
    text, record = family(records), records[0]
    alignment = parse_alignment(text)
    spaced = f"{record.residues[:10].lower()}\n{record.residues[10:]}"
    queries = [text, alignment, build_profile(alignment), spaced, SeqRecord(Seq(record.residues), id="bio"), record]
    results = agreed(clients, lambda client: list(client.search_many(queries, mode="sw")))
    assert results[0].hits and results[0].hits == results[1].hits == results[2].hits
    assert results[3].hits and results[3].hits == results[4].hits == results[5].hits
    assert agreed(clients, lambda client: client.search(Seq(record.residues), mode="sw")).hits == results[5].hits


@pytest.mark.parametrize("name", ["query.fasta", "data/family.a3m", Path("query")])
def test_a_file_name_is_not_searched_as_residues(clients, name):
    for client in clients:
        with pytest.raises(InputError, match="looks like a file's name"):
            client.search(name)


def test_the_other_calls_agree(clients, records, tmp_path, monkeypatch):
    monkeypatch.setenv("PSEQDB_CACHE", str(tmp_path))
    peptides = [records[4].residues[3:12], "WWWWWWWW", "AL"]
    found = agreed(clients, lambda client: list(client.lookup(peptides)))
    assert [bool(result.matches) for result in found] == [True, False, True]
    assert agreed(clients, lambda client: client.fetch([records[9].id, records[2].id])) == [records[9], records[2]]
    assert agreed(clients, lambda client: list(client.find())) == records
    assert len(agreed(clients, lambda client: list(client.find("kinase", limit=4)))) == 4
    assert agreed(clients, lambda client: client.neighbours(records[1].id)).query == records[1].id


def test_errors_agree_and_come_in_their_place(clients, records):
    def outcomes(client):
        def queries():
            yield from [records[0], SequenceRecord("empty", ""), SequenceRecord("odd", "AC1D"), records[1]]
            raise InputError("line 9 is bad")

        results, seen = client.search_many(queries()), []
        while True:
            try:
                seen.append(next(results).query)
            except InputError as error:
                seen.append(str(error))
            except StopIteration:
                return seen

    first, empty, odd, second, reader = agreed(clients, outcomes)
    assert (first, second, reader) == (records[0].id, records[1].id, "line 9 is bad")
    assert "empty" in empty and "'1'" in odd


def test_threads_can_share_a_client(clients, records):
    expected = list(clients[0].search_many(records[:12]))
    for client in (clients[1], clients[3]):
        with ThreadPoolExecutor(6) as threads:
            assert list(threads.map(client.search, records[:12])) == expected


def test_the_command_prints_the_same_bytes(served, whole, records, tmp_path):
    queries = write_fasta(tmp_path / "queries.fasta", records[:4])
    wheres = (["--db", whole, "--workers", 1], ["--server", served.address])
    local, remote = (run_pclient("search", queries, *where, "--format", "json").stdout for where in wheres)
    assert local == remote and local.count("\n") == 4


def run_script(tmp_path, text, **environment):
    (tmp_path / "script.py").write_text(text)
    command = [sys.executable, tmp_path / "script.py"]
    return subprocess.run(command, env=os.environ | environment, capture_output=True, text=True, check=True)


def test_an_unguarded_script_runs_once_and_need_not_close_its_client(database, records, tmp_path):
    script = f"""
from pseqdb.client import Client
print("started")
print(next(Client.local({str(database)!r}).search_many([{records[0].residues!r}] * 50)).hits[0].alignments[0].identity)
"""
    done = run_script(tmp_path, script)
    assert (done.stdout, done.stderr) == ("started\n100.0\n", "")


def test_a_remote_sequence_search_imports_nothing_heavy_and_ignores_a_proxy(served, records, tmp_path):
    script = f"""
import sys
from pseqdb.client import Client
assert Client({served.address!r}).search({records[0].residues!r}).hits
print(sorted({{"numpy", "rich", "Bio", "matplotlib", "lmdb"}} & set(sys.modules)))
"""
    # The server is no proxy, so a client that took it for one would fail.
    done = run_script(tmp_path, script, http_proxy=f"http://{served.address}", no_proxy="", NO_PROXY="")
    assert (done.stdout, done.stderr) == ("[]\n", "")
