"""The web page in Chromium: click to first results against the blastp command, and a table of 5,000 hits.

    python benchmarks/web.py --data DIR --swissprot FASTA

The page is served over a daemon. Its time is taken in the browser, from the click to the frame after the first row is
drawn, with default options. Each query is searched once by each program, after one other query as a warm-up.
"""

import argparse
import statistics
import sys
from pathlib import Path

import harness
from playwright.sync_api import Page, sync_playwright

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from support.browser import chromium_path, launch, web_page

PAINTED = "new Promise((done) => requestAnimationFrame(() => setTimeout(done)))"
CLICK_TO_ROWS = f"""async () => {{
  const answer = document.getElementById("answer");
  const drawn = new Promise((done) => {{
    const check = () => (answer.firstChild || document.getElementById("error").textContent) && done();
    new MutationObserver(check).observe(document.body, {{childList: true, subtree: true}});
  }});
  const start = performance.now();
  document.getElementById("submit").click();
  await drawn;
  await {PAINTED};
  if (!answer.querySelector(".row, .nothing")) throw new Error(document.body.innerText);
  return (performance.now() - start) / 1000;
}}"""
SORT = f"""async () => {{
  const times = [];
  for (const heading of document.querySelectorAll("th button")) {{
    const start = performance.now();
    heading.click();
    await {PAINTED};
    times.push(performance.now() - start);
  }}
  return times;
}}"""
# Three rows a frame, a brisk turn of the wheel, for five seconds from each of three places.
SCROLL = """async () => {
  const frame = () => new Promise((done, fail) => {
    const watch = setTimeout(() => fail(new Error(`no frame for 10 s, after ${times.length} frames`)), 10000);
    requestAnimationFrame((now) => (clearTimeout(watch), done(now)));
  });
  const times = [];
  for (const place of [0, 0.4, 0.8]) {
    scrollTo(0, place * document.body.scrollHeight);
    for (let step = 0, last = await frame(); step < 300; step++) {
      scrollBy(0, 108);
      const now = await frame();
      times.push(now - last);
      last = now;
    }
  }
  return times;
}"""


def seconds_to_results(page: Page, url: str, query: str) -> float:
    page.goto(url)
    page.fill("#text", query)
    page.wait_for_selector("#recognised strong")
    return float(page.evaluate(CLICK_TO_ROWS))


def first_results(page: Page, url: str, queries: list[str], arguments: argparse.Namespace) -> None:
    database, file = harness.blast_database(arguments.swissprot, arguments.work), arguments.work / "web-query.fasta"
    ours, theirs = [], []
    for query in [queries[-1], *queries[: arguments.queries]]:
        file.write_text(query)
        ours.append(seconds_to_results(page, url, query))
        theirs.append(
            harness.timed(["blastp", "-query", file, "-db", database, "-num_threads", arguments.workers]).seconds
        )
    ours, theirs = ours[1:], theirs[1:]
    results, section = harness.Results(arguments), "Web page: first results"
    results.add(section, "click to first results, median", statistics.median(ours), "s")
    results.add(section, "blastp command, median", statistics.median(theirs), "s")
    results.add(section, "speed-up, total time", sum(theirs) / sum(ours), "×", at_least=3)
    results.add(section, "speed-up, worst query", min(b / a for a, b in zip(ours, theirs, strict=True)), "×")


def long_table(page: Page, url: str, query: str, arguments: argparse.Namespace) -> None:
    page.goto(url)
    page.fill("#text", query)
    page.click("#show-options")
    page.select_option("[name=mode]", "sw")
    page.fill("[name=evalue]", "1e5")
    page.fill("[name=max_hits]", "5000")
    page.click("#submit")
    rows = int(page.get_attribute("table", "aria-rowcount") or 0) - 1
    page.locator("table").evaluate("table => table.scrollIntoView()")
    sorts, frames = page.evaluate(SORT), sorted(page.evaluate(SCROLL))
    results, section = harness.Results(arguments), "Web page: a long table"
    results.add(section, "rows", rows, at_least=5000)
    results.add(section, "slowest sort, to the next frame", max(sorts), "ms", at_most=100)
    results.add(section, "frames a second while scrolling", 1000 / statistics.mean(frames), at_least=50)
    results.add(section, "frame time, 99th percentile", frames[len(frames) * 99 // 100], "ms", at_most=50)


def main() -> None:
    parser = harness.argument_parser(__doc__)
    parser.add_argument("--queries", type=int, default=20, metavar="N", help="how many of queries.fasta [20]")
    arguments = parser.parse_args()
    if not (arguments.data and arguments.swissprot):
        parser.error("give --data and --swissprot")
    if not chromium_path():
        sys.exit("this benchmark needs Chromium, which is not installed")
    queries = harness.fasta_records(arguments.data / "queries.fasta")
    database = harness.built_database(arguments.swissprot, arguments.work)
    with (
        harness.daemon(database, workers=arguments.workers) as daemon,
        web_page("--server", daemon.address) as url,
        sync_playwright() as playwright,
    ):
        page = launch(playwright).new_page(viewport={"width": 1280, "height": 900})
        page.set_default_timeout(120_000)
        first_results(page, url, queries, arguments)
        long_table(page, url, queries[0], arguments)


if __name__ == "__main__":
    main()
