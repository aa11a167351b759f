"""Run loads of the live benchmark once each, for tuning: `python -m benchmarks.once floor workload`."""

import argparse

import numpy as np

from benchmarks.process import LUMEN
from benchmarks.rig import LOADS, Run, open_rig


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.once", description=__doc__)
    parser.add_argument("loads", nargs="+", choices=LOADS)
    parser.add_argument("--settling", type=float, default=3, help="seconds; default 3")
    parser.add_argument("--seconds", type=float, default=5, help="seconds to measure; default 5")
    parser.add_argument("--lumen", default=LUMEN, help="the command of another installation")
    options = parser.parse_args()
    if options.settling + options.seconds > 29:
        parser.error("the music lasts 30 s, so --settling and --seconds may come to 29 at most")
    with open_rig(options.lumen) as rig:
        for name in options.loads:
            show(name, rig.run(name, options.settling, options.seconds))


def show(name: str, run: Run) -> None:
    journal = run.journal
    print(f"{name}: {run.cpu:.1f} ms/s ({_listed(run.threads)}), {run.mebibytes:.1f} MiB")
    blocks, writes = (len(times) / journal.seconds for times in (journal.blocks, journal.writes))
    print(
        f"  a second: {blocks:.1f} blocks, {writes:.0f} writes; changes of {_listed(run.rates()) or 'no real light'}"
    )
    if delays := journal.delays():
        median, p90, p99 = 1000 * np.percentile(delays, (50, 90, 99))
        print(f"  block to last write: median {median:.2f}, p90 {p90:.2f}, p99 {p99:.2f} ms", flush=True)


def _listed(values: dict[str, float]) -> str:
    return ", ".join(f"{name} {value:.1f}" for name, value in values.items())


if __name__ == "__main__":
    main()
