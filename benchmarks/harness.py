"""What the benchmarks share: arguments, timing of whole commands, built databases, a daemon, and the results file."""

import argparse
import compileall
import json
import os
import platform
import re
import shutil
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import Any, NamedTuple

import psutil

Command = Sequence[str | int | float | Path]
MB = 1e6


def argument_parser(description: str | None) -> argparse.ArgumentParser:
    """The arguments of every benchmark. Add your own, then call `parse_args`."""
    parser = argparse.ArgumentParser(description=description, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--data", type=Path, metavar="DIR", help="queries.fasta, scop40-profiles/ and the other inputs")
    parser.add_argument("--swissprot", type=Path, metavar="FASTA", help="the database to search")
    parser.add_argument(
        "--work", type=Path, default=Path("build/benchmarks"), metavar="DIR", help="built databases are kept here"
    )
    parser.add_argument("--json", type=Path, metavar="FILE", help="results are merged into it [WORK/results.json]")
    parser.add_argument("--workers", type=int, default=2, metavar="N", help="cores for each program [2]")
    return parser


def program(name: str) -> str:
    """A command of the environment that runs the benchmark, else one on the PATH."""
    return (
        shutil.which(name, path=Path(sys.executable).parent)
        or shutil.which(name)
        or sys.exit(f"this benchmark needs {name}, which is not installed")
    )


@cache
def _compile_package() -> None:
    """Installing a wheel does this. An editable install under PYTHONDONTWRITEBYTECODE compiles on every start."""
    for name in ("common", "proto", "align", "profiles", "index", "server", "client"):
        compileall.compile_dir(Path(str(import_module(f"pseqdb.{name}").__file__)).parent, quiet=2)


def _words(command: Command) -> list[str]:
    _compile_package()
    return [program(str(command[0])), *map(str, command[1:])]


def output_of(command: Command) -> str:
    return subprocess.run(_words(command), stdout=subprocess.PIPE, text=True, check=True).stdout


class Timing(NamedTuple):
    seconds: float
    cpu_seconds: float
    peak_mb: float


def timed(
    command: Command,
    output: Path | None = None,
    *,
    repeats: int = 1,
    environment: Mapping[str, str] | None = None,
    watch_children: bool = False,
) -> Timing:
    """Run a whole command with its standard output in a file, and give the median of the repeats.

    Peak memory is that of the largest process; with `watch_children`, of all of them together, sampled.
    """
    runs = sorted(_time_once(_words(command), output, environment, watch_children) for _ in range(repeats))
    return runs[len(runs) // 2]


def _time_once(words: list[str], output: Path | None, environment: Mapping[str, str] | None, watch: bool) -> Timing:
    with open(output or os.devnull, "wb") as out, tempfile.TemporaryFile() as errors:
        samples, ended = [0], threading.Event()
        start = time.perf_counter()
        process = subprocess.Popen(words, stdout=out, stderr=errors, env={**os.environ, **(environment or {})})
        if watch:
            threading.Thread(target=_sample_memory, args=(process.pid, samples, ended), daemon=True).start()
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - start
        ended.set()
        process.returncode = os.waitstatus_to_exitcode(status)
        if process.returncode:
            errors.seek(0)
            sys.exit(f"{' '.join(words)} failed:\n{errors.read().decode(errors='replace')[-2000:]}")
    largest = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    return Timing(seconds, usage.ru_utime + usage.ru_stime, max(largest, *samples) / MB)


def _sample_memory(pid: int, samples: list[int], ended: threading.Event) -> None:
    while not ended.wait(0.1):
        with suppress(psutil.Error):
            parent = psutil.Process(pid)
            samples.append(sum(process.memory_info().rss for process in [parent, *parent.children(recursive=True)]))


def median_seconds(call: Callable[[], object], repeats: int) -> float:
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        call()
        times.append(time.perf_counter() - start)
    return sorted(times)[repeats // 2]


def fasta_records(path: Path) -> list[str]:
    """Each record's text, header included."""
    return [">" + text.rstrip("\n") + "\n" for text in ("\n" + path.read_text()).split("\n>")[1:]]


def files_in(folder: Path) -> list[Path]:
    return [path for path in folder.rglob("*") if path.is_file() and not path.is_symlink()]


def warm(folder: Path) -> None:
    """Read a database into the page cache, so that no program is timed on the disk."""
    for path in files_in(folder):
        with path.open("rb", buffering=0) as file:
            while file.read(1 << 24):
                pass


def built_database(fasta: Path, work: Path) -> Path:
    """A pseqdb database of the file, built unless WORK holds one. Delete it there to have it built again."""
    database = work / fasta.stem
    if not database.exists():
        work.mkdir(parents=True, exist_ok=True)
        timed(["pindex", "build", fasta, "-o", database])
    warm(database)
    return database


def blast_database(fasta: Path, work: Path) -> Path:
    database = work / "blast" / fasta.stem
    if not any(database.with_name(database.name + ending).exists() for ending in (".pin", ".pal")):
        database.parent.mkdir(parents=True, exist_ok=True)
        timed(["makeblastdb", "-in", fasta, "-dbtype", "prot", "-out", database])
    warm(database.parent)
    return database


class Daemon(NamedTuple):
    address: str
    pid: int


@contextmanager
def daemon(*arguments: str | Path, workers: int = 2, environment: Mapping[str, str] | None = None) -> Iterator[Daemon]:
    """A pserver on a free loopback port, for the databases and flags in `arguments`."""
    words = _words(["pserver", *arguments, "--listen", "127.0.0.1:0", "--workers", workers])
    with tempfile.NamedTemporaryFile() as log:
        process = subprocess.Popen(words, stderr=log, env={**os.environ, **(environment or {})})
        try:
            while not (found := re.search(r"listening on (\S+)\n", text := Path(log.name).read_text())):
                if process.poll() is not None:
                    sys.exit(f"pserver did not start:\n{text}")
                time.sleep(0.05)
            yield Daemon(found[1], process.pid)
        finally:
            process.terminate()
            process.wait()


def machine() -> str:
    name = platform.processor() or platform.machine()
    with suppress(OSError):
        if found := re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text()):
            name = found[1]
    return f"{name}, {os.cpu_count()} cores, {psutil.virtual_memory().total / 2**30:.0f} GiB"


class Results:
    """Prints each figure as a row of a Markdown table as it comes, and merges it into the JSON file.

    The file maps section, then figure, to `value`, `unit` and, where there is a target, `target` and `met`.
    """

    def __init__(self, arguments: argparse.Namespace) -> None:
        self.path: Path = arguments.json or arguments.work / "results.json"
        self._section = ""

    def add(
        self,
        section: str,
        name: str,
        value: float,
        unit: str = "",
        *,
        at_least: float | None = None,
        at_most: float | None = None,
    ) -> None:
        figure: dict[str, Any] = {"value": round(value, 5), "unit": unit}
        if at_least is not None:
            figure |= {"target": f"≥ {at_least:g}", "met": bool(value >= at_least)}
        elif at_most is not None:
            figure |= {"target": f"≤ {at_most:g}", "met": bool(value <= at_most)}
        if section != self._section:
            self._section = section
            print(f"\n### {section}\n\n| what | measured | target |\n|---|---|---|")
        verdict = f"{figure['target']}: {'met' if figure['met'] else 'NOT MET'}" if "met" in figure else ""
        shown = f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.4g}"
        print(f"| {name} | {f'{shown} {unit}'.strip()} | {verdict} |", flush=True)
        saved = json.loads(self.path.read_text()) if self.path.exists() else {}
        saved["machine"] = machine()
        saved.setdefault(section, {})[name] = figure
        self.path.parent.mkdir(parents=True, exist_ok=True)
        self.path.write_text(json.dumps(saved, indent=1, ensure_ascii=False) + "\n")
