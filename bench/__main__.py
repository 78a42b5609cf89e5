"""Run the benchmarks and print the ratio tables: python -m bench [--page] [pytest arguments]"""

import argparse
import json
import subprocess
import sys
import tempfile
from pathlib import Path

from . import report

HERE = Path(__file__).parent

parser = argparse.ArgumentParser("python -m bench", description=__doc__, allow_abbrev=False)
parser.add_argument("--page", nargs="?", const=HERE.parent / "docs", type=Path, metavar="FOLDER",
                    help="write performance.md and its chart, by default into docs/")  # fmt: skip
parser.add_argument("--json", type=Path, help="keep pytest-benchmark's results in this file")
parser.add_argument("--no-run", action="store_true", help="report on the --json file as it is")
arguments, rest = parser.parse_known_args()

with tempfile.TemporaryDirectory() as folder:
    results, status = arguments.json or Path(folder, "results.json"), 0
    if not arguments.no_run:
        options = ["-q", "--benchmark-quiet", f"--benchmark-json={results}", *rest]
        status = subprocess.call([sys.executable, "-m", "pytest", HERE, *options])
    if status:
        sys.exit(status)  # a wrong answer has no time
    run = report.Run(json.loads(results.read_text()))

tables = report.tables(run)
print(*(f"{name}\n\n{table}" for name, table in tables.items() if table), sep="\n\n")
if arguments.page:
    report.write_page(run, tables, arguments.page)
