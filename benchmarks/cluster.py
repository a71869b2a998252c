"""Batch throughput on Dask workers against the local pool, with as many workers each.

python benchmarks/cluster.py --data DIR --swissprot FASTA
"""

import filecmp
import json
import os
import subprocess
import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from harness import Results, argument_parser, built_database, daemon, fasta_records, program, timed

from pseqdb.client import Client

LOOPBACK_ONLY = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
# As docs/cluster.md advises.
DASK_ENVIRONMENT = {
    "DASK_DISTRIBUTED__WORKER__PROFILE__ENABLED": "False",
    "DASK_DISTRIBUTED__ADMIN__TICK__INTERVAL": "1s",
    "DASK_DISTRIBUTED__ADMIN__SYSTEM_MONITOR__INTERVAL": "5s",
    "OPENBLAS_NUM_THREADS": "1",
}


@contextmanager
def dask_cluster(workers: int) -> Iterator[str]:
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        environment = os.environ | DASK_ENVIRONMENT | {"DASK_TEMPORARY_DIRECTORY": str(folder)}

        def start(*words: str) -> None:
            command = [program("dask"), *words, *LOOPBACK_ONLY]
            process = subprocess.Popen(command, env=environment, stderr=subprocess.DEVNULL)
            stack.callback(process.wait)
            stack.callback(process.kill)

        listing = folder / "scheduler.json"
        start("scheduler", "--port", "0", "--scheduler-file", str(listing))
        while not (listing.exists() and listing.read_text().endswith("}")):
            time.sleep(0.05)
        address = json.loads(listing.read_text())["address"]
        for _ in range(workers):
            start("worker", address, "--nthreads", "1", "--memory-limit", "0", "--no-nanny")
        yield address


@contextmanager
def cluster_daemon(database: Path, workers: int) -> Iterator[tuple[str, int]]:
    with dask_cluster(workers) as scheduler, daemon(database, "--cluster", scheduler) as server:
        with Client(server.address) as client:
            while client.status().workers < workers:
                time.sleep(0.1)
        yield server


def search(address: str, queries: Path, mode: str, output: Path | None = None) -> float:
    flags = ["--server", address, "--mode", mode, "--evalue", "1e-3", "--max-hits", "0", "--format", "tsv"]
    return timed(["pclient", "search", queries, *flags], output).seconds


def main() -> None:
    parser = argument_parser(__doc__)
    parser.add_argument("--repeats", type=int, default=3, help="the median of this many batches counts [3]")
    parser.add_argument("--sw-queries", type=int, default=10, metavar="N", help="queries in the sw batch [10]")
    arguments = parser.parse_args()
    results, work = Results(arguments), arguments.work
    database = built_database(arguments.swissprot, work)
    queries = fasta_records(arguments.data / "queries.fasta")
    for mode, batch in {"flash": queries, "sw": queries[: arguments.sw_queries]}.items():
        file = work / "cluster-queries.fasta"
        file.write_text("".join(batch))
        seconds = {}
        # One at a time, so that the pool is not timed beside an idle cluster.
        for name, serving in {
            "local pool": daemon(database, workers=arguments.workers),
            "Dask": cluster_daemon(database, arguments.workers),
        }.items():
            with serving as (address, _):
                search(address, file, "flash")
                runs = [search(address, file, mode, work / f"{name}.tsv") for _ in range(arguments.repeats)]
            seconds[name] = sorted(runs)[len(runs) // 2]
            results.add("Cluster", f"{mode}, {len(batch)} queries, {name}", seconds[name], "s")
        share = seconds["local pool"] / seconds["Dask"]
        results.add("Cluster", f"{mode}, Dask's share of the pool's throughput", share, at_least=0.85)
        same = filecmp.cmp(work / "local pool.tsv", work / "Dask.tsv", shallow=False)
        results.add("Cluster", f"{mode}, the same bytes (1 is yes)", same, at_least=1)


if __name__ == "__main__":
    main()
