"""Time and peak memory of ``creditkit validate``, on a file and on one ten times as long.

    python benchmarks/report.py

The files are simulated books with twelve columns. The time is the median of three whole runs of
the command, start-up included, and the memory is its peak resident size. Needs Linux or macOS.
"""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import creditkit as ck

COLUMNS = "issue_d grade pd defaulted loan_amnt term annual_inc dti revol_util open_acc addr_state"


def run(*arguments: str) -> tuple[float, float]:
    """The seconds and megabytes of one Python process."""
    start = time.perf_counter()
    process = subprocess.Popen([sys.executable, *arguments], stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = status
    if status:
        sys.exit(f"{arguments} failed.")
    return time.perf_counter() - start, usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)


def measure(*arguments: str) -> str:
    seconds, megabytes = zip(*(run(*arguments) for _ in range(3)), strict=True)
    return f"{statistics.median(seconds):.1f} s, {max(megabytes):,.0f} MB"


def write(path: str, rows: int) -> None:
    book = ck.datasets.simulated_book(loans=rows // 5)[COLUMNS.split()]
    book.round({"pd": 6}).rename(columns={"issue_d": "date"}).to_csv(path, index_label="loan_id")


def main() -> None:
    os.environ["TQDM_DISABLE"] = "1"
    print("| Rows | Report | With a correlation and a reference as long |\n|---|---|---|")
    for rows in 100_000, 1_000_000:
        with tempfile.TemporaryDirectory() as folder:
            file, page = (str(Path(folder, name)) for name in ("loans.csv", "report.html"))
            run(__file__, file, str(rows))  # apart, or the children would inherit its peak memory
            plain = ["-m", "creditkit", "validate", file, "-o", page]
            full = [*plain, "--rho", "0.04", "--reference", file]
            print(f"| {rows:,} | {measure(*plain)} | {measure(*full)} |")


if __name__ == "__main__":
    if sys.argv[1:]:
        write(sys.argv[1], int(sys.argv[2]))
    else:
        main()
