"""Runs one benchmark and prints its tables as Markdown."""

import argparse
import pkgutil
from pathlib import Path

BENCHMARKS = {
    "figures": "figures",
    "compare": "speed",
    "scale": "speed",
    "knowledge": "speed",
    "networks": "speed",
    "search": "weighted",
    "exact": "weighted",
    "jobs": "weighted",
    "accuracy": "accuracy",
    "measurement": "measurement",
    "time_order": "measurement",
    "sampling": "sampling",
    "tables": "sampling",
    "rows": "sampling",
    "real": "real",
    "tiers": "real",
    "public": "real",
    "graphs": "graphs",
    "screens": "screens",
    "suggest": "planning",
    "audit": "knowledge_review",
    "diff_noise": "knowledge_review",
    "review_time": "knowledge_review",
    "workbench": "workbench",
    "nulls": "nulls",
    "messy": "messy",
    "reading": "reading",
    "effects": "effects",
    "coverage": "coverage",
    "robustness": "robustness",
    "effect_time": "effects",
    "checks": "effects",
    "series": "series",
    "series_nulls": "series",
    "series_calendar": "series",
    "series_time": "series",
    "series_public": "series",
}


def main():
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("name", choices=BENCHMARKS)
    parser.add_argument("--sizes", type=int, nargs="+", help="numbers of variables")
    parser.add_argument("--instances", type=int, help="how many for each row")
    parser.add_argument("--first-seed", type=int, default=0, help="of the simulated models")
    parser.add_argument(
        "--kinds", nargs="+", help="rows to keep, such as the screen full20 or the table wine"
    )
    parser.add_argument("--methods", nargs="+", help="for screens: satcausal, t-test, LLC, GIES")
    parser.add_argument("--limit", type=float, default=60, help="seconds for each run (default 60)")
    parser.add_argument("--peers", type=Path, help="a folder with local copies of the ASP encodings under it")
    parser.add_argument(
        "--release", type=Path, help="a checkout of an earlier satcausal, to time beside this"
    )
    parser.add_argument("--shared", type=Path, default=Path(__file__).resolve().parents[2] / "shared")
    parser.add_argument(
        "--jobs", type=int, default=1, help="processes, for accuracy and suggest, which time nothing"
    )
    parser.add_argument("--scheduler", help="a Dask cluster, likewise")
    options = parser.parse_args()
    if (
        options.name
        in ("networks", "real", "tiers", "public", "tables", "series_public", "workbench", "graphs")
        and not options.shared.is_dir()
    ):
        parser.exit(message=f"skipped: {options.name} needs the public data; name its folder with --shared\n")
    if options.name == "search" and not options.peers:
        parser.exit(message="skipped: search needs the ASP encodings; name their folder with --peers\n")
    pkgutil.resolve_name(f"benchmarks.{BENCHMARKS[options.name]}:{options.name}")(options)


if __name__ == "__main__":
    main()
