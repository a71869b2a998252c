"""How the search benchmark runs each program. A run is made once, however many sections ask for it."""

import argparse
import hashlib
import json
import shutil
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

import harness
from harness import Command, Timing

EVALUE = "1e-3"
_REPEAT_UNDER_SECONDS = 30


class Run(NamedTuple):
    label: str
    times: list[float]
    hits: Path
    command: Command = ()

    @property
    def seconds(self) -> float:
        return sorted(self.times)[len(self.times) // 2]

    def repeat(self, times: int) -> None:
        """A shared machine's speed drifts, so a short run is timed again on the other side of a long peer's."""
        self.times.extend(harness.timed(self.command, self.hits).seconds for _ in range(times))


class Programs:
    """Every program searches to E = 1e-3 with its cap on hits lifted, and writes BLAST's tabular format."""

    def __init__(self, arguments: argparse.Namespace, daemons: ExitStack) -> None:
        self.arguments = arguments
        self.work: Path = arguments.work.resolve()
        self.fasta: Path = arguments.swissprot.resolve()
        self.workers: int = arguments.workers
        self.scratch = self.work / "search"
        self.scratch.mkdir(parents=True, exist_ok=True)
        self._stack = daemons
        self._daemons: dict[tuple[Path, str], harness.Daemon] = {}
        self._runs: dict[str, Run] = {}

    @cached_property
    def _records(self) -> list[str]:
        return harness.fasta_records(self.arguments.data / "queries.fasta")

    def queries(self, count: int = 100) -> Path:
        chosen = self._records[: min(count, self.arguments.most_queries)]
        return self._query_file(f"first-{len(chosen)}", chosen)

    def one_query(self) -> Path:
        """The first of those nearest to 360 residues."""
        nearest = min(self._records, key=lambda text: abs(len("".join(text.split("\n")[1:])) - 360))
        return self._query_file("one", [nearest])

    def _query_file(self, name: str, records: list[str]) -> Path:
        path = self.scratch / f"{name}.fasta"
        path.write_text("".join(records))
        return path

    def profiles(self, count: int) -> list[Path]:
        return sorted((self.arguments.data / "scop40-profiles").glob("*.a3m"))[
            : min(count, self.arguments.most_queries)
        ]

    def daemon(self, fasta: Path | None = None, simd: str = "") -> harness.Daemon:
        key = (fasta or self.fasta, simd)
        if key not in self._daemons:
            database = harness.built_database(key[0], self.work)
            server = harness.daemon(database, workers=self.workers, environment={"PSEQDB_SIMD": simd} if simd else None)
            self._daemons[key] = self._stack.enter_context(server)
        return self._daemons[key]

    def pseqdb(
        self, mode: str, queries: Path | Sequence[Path], *flags: str, fasta: Path | None = None, simd: str = ""
    ) -> Run:
        label = " ".join([f"pseqdb {mode}", *flags, *([f"({simd})"] if simd else [])])
        return self._run(label, self.pclient(mode, queries, "--server", self.daemon(fasta, simd).address, *flags))

    def pseqdb_without_server(self, mode: str, queries: Path) -> Run:
        where = ("--db", harness.built_database(self.fasta, self.work), "--workers", self.workers)
        return self._run(f"pseqdb {mode}, no server", self.pclient(mode, queries, *where))

    def pclient(self, mode: str, queries: Path | Sequence[Path], *flags: str | int | Path) -> Command:
        files = [queries] if isinstance(queries, Path) else queries
        settings = ("--mode", mode, "--evalue", EVALUE, "--max-hits", 0, "--format", "tsv")
        return ["pclient", "search", *files, *settings, *flags]

    @cached_property
    def _blast_flags(self) -> Command:
        database = harness.blast_database(self.fasta, self.work)
        settings = ("-evalue", EVALUE, "-max_target_seqs", 100_000, "-outfmt", 6, "-num_threads", self.workers)
        return ["-db", database, *settings]

    def blastp(self, queries: Path) -> Run:
        return self._run("blastp", ["blastp", "-query", queries, *self._blast_flags], peer=True)

    def psiblast(self, queries: Path, rounds: int) -> Run:
        iteration = ("-num_iterations", rounds, "-inclusion_ethresh", EVALUE)
        return self._run("psiblast", ["psiblast", "-query", queries, *self._blast_flags, *iteration], peer=True)

    def pearson(self, program: str, queries: Path) -> Run:
        """fasta36 or ssearch36."""
        settings = ("-q", "-p", "-T", self.workers, "-s", "BP62", "-E", EVALUE, "-m", 8)
        return self._run(program, [program, *settings, queries, self.fasta], peer=True)

    @property
    def mmseqs_folder(self) -> Path:
        return self.work / "mmseqs" / self.fasta.stem

    def build_mmseqs(self) -> list[Timing]:
        folder = self.mmseqs_folder
        shutil.rmtree(folder, ignore_errors=True)
        folder.mkdir(parents=True)
        return [
            harness.timed(["mmseqs", "createdb", self.fasta, folder / "db"]),
            harness.timed(["mmseqs", "createindex", folder / "db", folder / "tmp", "--threads", self.workers]),
        ]

    def mmseqs(self, queries: Path, sensitivity: float) -> Run:
        folder = self.mmseqs_folder
        if not (folder / "db.idx.index").exists():
            self.build_mmseqs()
        harness.warm(folder)
        temporary, written = self.scratch / "mmseqs-tmp", self.scratch / "mmseqs.m8"
        settings = ("-s", sensitivity, "-e", EVALUE, "--max-seqs", 5000, "--db-load-mode", 2, "--threads", self.workers)
        command = ["mmseqs", "easy-search", queries, folder / "db", written, temporary, *settings]

        def tidy(hits: Path) -> None:
            written.replace(hits)
            shutil.rmtree(temporary)  # or the next run would resume from it

        return self._run(f"MMseqs2 -s {sensitivity}", command, peer=True, after=tidy)

    def _run(
        self, label: str, command: Command, *, peer: bool = False, after: Callable[[Path], None] | None = None
    ) -> Run:
        """A command of under half a minute is run three times, and under a second seven; the median counts."""
        key = hashlib.sha256(" ".join(map(str, command)).encode()).hexdigest()[:12]
        if key in self._runs:
            return self._runs[key]
        hits = self.scratch / (f"{command[0]}-{key}.tsv" if peer else f"pseqdb-{len(self._runs)}.tsv")
        kept_time = hits.with_suffix(".json")
        if peer and self.arguments.reuse_peers and kept_time.exists():
            print(f"| ({label} is not run again: its time is from an earlier invocation) | | |", flush=True)
            times = json.loads(kept_time.read_text())
        else:
            kept_time.unlink(missing_ok=True)
            times = []
            while not times or len(times) < (7 if times[0] < 1 else 3 if times[0] < _REPEAT_UNDER_SECONDS else 1):
                times.append(harness.timed(command, hits).seconds)
                if after:
                    after(hits)
            kept_time.write_text(json.dumps(times))
        self._runs[key] = Run(label, times, hits, command)
        return self._runs[key]

    def recall(self, run: Run, reference: Run) -> float:
        score = self.arguments.score or self.arguments.data.parent / "tools" / "score"
        return float(json.loads(harness.output_of(["python", score, "recall", run.hits, reference.hits]))["recall"])
