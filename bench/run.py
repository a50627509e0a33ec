"""Times whole fits beside their baselines, checks the answers, and prints a Markdown table.

The fit and its baselines take turns, so that a noisy machine slows both. A time is a median, and a
ratio is the median of each round's ratio.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from pathlib import Path
from statistics import median

import numpy as np
from answers import check_fit, check_xi
from many_cores import CORES, seconds_by_step, speed_up
from numpy.typing import NDArray

HERE = Path(__file__).parent
GENES = HERE / "../../shared/data/genes.csv"
STOCKS = HERE / "../../shared/data/sp500_2000_2023.csv"
CASES = (
    "wide", "huge", "tall", "blocks", "small", "genes", "peers", "backtest", "read", "python",
    "ranks", "cores",
)  # fmt: skip

Command = list[object]


@dataclass
class Timing:
    seconds: float
    kernel: str
    megabytes: float


def lifted_environment() -> dict[str, str]:
    """A pin on OpenBLAS's kernel can halve its speed, which would flatter the fit."""
    return {key: value for key, value in os.environ.items() if not key.startswith("OPENBLAS_")}


def run_counted(command: Command, environment: dict[str, str] | None = None) -> tuple[str, float]:
    """A program's output, and its peak memory in megabytes as GNU time gives it."""
    done = subprocess.run(
        ["/usr/bin/time", "-f", "%M", *map(str, command)],
        env=environment,
        capture_output=True,
        text=True,
        check=False,
    )
    if done.returncode != 0:
        raise RuntimeError(f"{command[0]} failed: {done.stderr}")
    return done.stdout, int(done.stderr.split()[-1]) * 1024 / 1e6


def measure(command: Command, environment: dict[str, str] | None = None) -> Timing:
    """Runs a program that prints its kernel and then seconds."""
    output, megabytes = run_counted(command, environment)
    kernel, *seconds = output.splitlines()
    return Timing(median(map(float, seconds)), kernel, megabytes)


def values_of(data: Path) -> NDArray[np.float64]:
    if data.suffix == ".npy":
        return np.asarray(np.load(data))
    return np.loadtxt(data, delimiter=",", skiprows=1, dtype=str)[:, 1:].astype(float)


def duration(seconds: float) -> str:
    return f"{seconds:.2f} s" if seconds >= 0.1 else f"{1000 * seconds:.1f} ms"


@dataclass
class Bench:
    binaries: Path
    folder: Path
    rounds: int
    instructions: str
    earlier: Path | None

    def simulate(self, rows: int, cols: int) -> Path:
        data = self.folder / f"{rows}x{cols}.npy"
        sizes = ["--n", str(rows), "--p", str(cols)]
        outputs = ["-o", str(data), "--truth", str(data.with_suffix(".truth"))]
        subprocess.run([self.binaries / "tailcov", "simulate", *sizes, *outputs], check=True)
        return data

    def fit(self, data: Path, repeats: int = 1, options: str = "") -> Timing:
        model = self.folder / "model.npz"
        program = self.binaries / "tailcov-measure"
        timing = measure(
            [program, "fit", data, model, repeats, self.instructions, *options.split()]
        )
        self.check(self.binaries, data, model)
        return timing

    def check(self, binaries: Path, data: Path, model: Path) -> None:
        """Another release may have another default estimate, but it has the same xi to find."""
        if binaries == self.earlier:
            check_xi(model, data.with_suffix(".truth"))
        else:
            check_fit(values_of(data), model, data.with_suffix(".truth"))

    def by_command(self, binaries: Path, data: Path, options: str) -> Timing:
        model = self.folder / "model.npz"
        words: Command = ["fit", data, "-o", model, "--json", "--backend", "cpu", *options.split()]
        output, megabytes = run_counted([binaries / "tailcov", *words])
        self.check(binaries, data, model)
        return Timing(json.loads(output)["seconds"], f"{megabytes:,.0f} MB", megabytes)

    def shapes(self) -> Iterator[tuple[str, Path, str]]:
        """The name, data and options of each fit that is compared with another build."""
        wide = self.simulate(250, 20_000)
        for options in ("", "--threshold cv", "--threshold 0.5"):
            yield f"250 x 20,000 {options}", wide, options
        if GENES.exists():
            yield "genes.csv", GENES, ""
        yield "3,000 x 3,000", self.simulate(3000, 3000), ""
        yield "20,000 x 200", self.simulate(20_000, 200), ""

    def against(self) -> str:
        assert self.earlier is not None
        lines = []
        for name, data, options in self.shapes():
            rounds = [
                (
                    self.by_command(self.binaries, data, options),
                    self.by_command(self.earlier, data, options),
                )
                for _ in range(self.rounds)
            ]
            lines.append(row(name, "the other build", rounds))
        data = self.simulate(250, 500)
        other = replace(self, binaries=self.earlier)
        rounds = [(self.fit(data, 51), other.fit(data, 51)) for _ in range(3 * self.rounds)]
        return "\n".join([*lines, row("250 x 500", "the other build", rounds), *self.stocks()])

    def stocks(self) -> Iterator[str]:
        """The last 1,260 returns of the stocks that have them all, with gaps and as a portfolio."""
        if not STOCKS.exists():
            return
        prices = np.genfromtxt(STOCKS, delimiter=",", skip_header=1)[-1261:, 1:]
        prices = prices[:, np.isfinite(prices).all(axis=0)]
        returns = prices[1:] / prices[:-1] - 1
        is_gap = np.random.default_rng(1).random(returns.shape) < 0.05
        data, result = self.folder / "stocks.npy", self.folder / "result.npy"
        model = self.folder / "model.npz"

        def timed(binaries: Path | None, command: str) -> Timing:
            program = f"{binaries}/tailcov"
            target = model if command == "fit" else result
            start = time.perf_counter()
            output, megabytes = run_counted([program, command, data, "-o", target, "--json"])
            seconds = time.perf_counter() - start
            if command == "fit":
                seconds = json.loads(output)["seconds"]
                run_counted([program, "export", model, "correlation", "-o", result])
                is_right = np.std(np.load(result) - np.corrcoef(returns.T)) < 0.1
            else:
                is_right = np.std(returns @ np.load(result)) < 0.7 * np.std(returns.mean(axis=1))
            if not is_right:
                raise RuntimeError(f"{program} {command} gave a wrong answer")
            return Timing(seconds, f"{megabytes:,.0f} MB", megabytes)

        for name, command, values in (
            ("Stocks with 5% gaps", "fit", np.where(is_gap, np.nan, returns)),
            ("Their portfolio, complete: the whole command", "portfolio", returns),
        ):
            np.save(data, values)
            rounds = [
                (timed(self.binaries, command), timed(self.earlier, command))
                for _ in range(self.rounds)
            ]
            yield row(name, "the other build", rounds)

    def cores(self) -> str:
        lines = []
        for name, data, options in self.shapes():
            words: Command = ["tasks", data, CORES, *options.split()]
            program = self.binaries / "tailcov-measure"
            logs = [json.loads(run_counted([program, *words])[0]) for _ in range(self.rounds)]
            logs.sort(key=speed_up)
            log = logs[len(logs) // 2]
            steps = seconds_by_step(log)
            total, longest = sum(steps.values()), max(steps, key=lambda step: steps[step])
            lines.append(
                f"| {name} | an estimated {duration(total)} on {CORES} cores, "
                f"{steps[longest] / total:.0%} of it in {longest} "
                f"| one core: {duration(log['seconds'])} "
                f"| an estimated speed-up of {speed_up(log):.0f} "
                f"({speed_up(logs[0]):.0f} to {speed_up(logs[-1]):.0f}) | |"
            )
        return "\n".join(lines)

    def own_dsyrk(self, side: int, depth: int) -> Timing:
        return measure([self.binaries / "tailcov-measure", "dsyrk", side, depth, 1])

    def best_dsyrk(self, side: int, depth: int) -> Timing:
        """The quicker of the linked BLAS and SciPy's newer OpenBLAS, each on its own choice."""
        rivals: dict[str, Command] = {
            "SciPy's OpenBLAS": [sys.executable, HERE / "baselines.py"],
            "the linked BLAS": [self.binaries / "tailcov-measure"],
        }
        timings = []
        for name, program in rivals.items():
            try:
                timing = measure([*program, "dsyrk", side, depth, 1], lifted_environment())
            except RuntimeError as error:  # Either has been seen to crash on some processor.
                print(f"{name}: {error}", file=sys.stderr)
                continue
            timings.append(Timing(timing.seconds, f"{name}, {timing.kernel}", timing.megabytes))
        return min(timings, key=lambda timing: timing.seconds)

    def wide(self) -> str:
        data = self.simulate(250, 20_000)
        rounds = [(self.fit(data), self.best_dsyrk(20_000, 250)) for _ in range(self.rounds)]
        return row("250 x 20,000", "p x p DSYRK", rounds)

    def huge(self) -> str:
        data, tenth = self.simulate(250, 200_000), self.simulate(250, 20_000)
        rounds = [(self.fit(data), self.fit(tenth, 15)) for _ in range(1 + self.rounds // 3)]
        return row("250 x 200,000", "the fit at 250 x 20,000", rounds)

    def tall(self) -> str:
        data = self.simulate(20_000, 200)
        rounds = [
            (self.fit(data, 1, "--published"), self.own_dsyrk(20_000, 200))
            for _ in range(self.rounds)
        ]
        return row("20,000 x 200 --published", "n x n DSYRK on the fit's own BLAS", rounds)

    def blocks(self) -> str:
        data, longer = self.simulate(20_000, 200), self.simulate(1_000_000, 200)
        rival: Command = [sys.executable, HERE / "baselines.py", "ledoit-wolf", data, 5]
        rounds = [
            (self.fit(data, 5), measure(rival, lifted_environment())) for _ in range(self.rounds)
        ]
        first = row("20,000 x 200", "scikit-learn's LedoitWolf", rounds)
        rounds = [(self.fit(longer), self.fit(data, 5))]
        return "\n".join([first, row("1,000,000 x 200", "20,000 x 200", rounds)])

    def peers(self) -> str:
        data = self.simulate(250, 10_000)
        lines = []
        for name in ("numpy.cov", "corr_thresholded"):
            rival: Command = [sys.executable, HERE / "baselines.py", name, data]
            rounds = [
                (self.fit(data), measure(rival, lifted_environment())) for _ in range(self.rounds)
            ]
            lines.append(row("250 x 10,000", name, rounds))
        return "\n".join(lines)

    def small(self) -> str:
        data = self.simulate(250, 500)
        rival: Command = [sys.executable, HERE / "baselines.py", "ledoit-wolf", data, 51]
        rounds = [
            (self.fit(data, 51), measure(rival, lifted_environment()))
            for _ in range(3 * self.rounds)
        ]
        return row("250 x 500", "scikit-learn's LedoitWolf", rounds)

    def genes(self) -> str:
        if not GENES.exists():
            return "| genes.csv | skipped: ../shared/data/genes.csv is absent | | | |"
        rounds = [(self.fit(GENES), self.best_dsyrk(12_533, 181)) for _ in range(self.rounds)]
        log = json.loads(run_counted([self.binaries / "tailcov-measure", "tasks", GENES, 2])[0])
        rechecks = f"{log['rechecks'] / log['survivors']:.1f} rechecks for each pair that survives"
        return row(f"genes.csv, 181 x 12,533: {rechecks}", "p x p DSYRK", rounds)

    def backtest(self) -> str:
        if not STOCKS.exists():
            return "| backtest | skipped: ../shared/data/sp500_2000_2023.csv is absent | | | |"
        words = ["--prices", "--methods", "ipsn", "--json", "--backend", "cpu"]
        ours: Command = [self.binaries / "tailcov", "backtest", STOCKS, *words]
        rival: Command = [sys.executable, HERE / "baselines.py", "windows", STOCKS]
        rounds = []
        for _ in range(1 + self.rounds // 3):
            output, megabytes = run_counted([*ours, "--instructions", self.instructions])
            summary = json.loads(output)
            if summary["fits"] != 227 or not summary["risk"]["ipsn"] <= 0.115:
                raise RuntimeError(f"the backtest's answer is wrong: {summary['risk']}")
            timing = Timing(summary["seconds"], f"risk {summary['risk']['ipsn']:.2%}", megabytes)
            rounds.append((timing, measure(rival, lifted_environment())))
        return row("backtest, 227 months", "227 of scikit-learn's LedoitWolf", rounds)

    def read(self) -> str:
        """A gigabyte of CSV with 2,000 columns, in long and in short numbers."""
        data, tail = self.folder / "data.csv", self.folder / "tail.npy"
        lines = []
        for decimals in (15, 4):
            values = np.random.default_rng(1).normal(size=(100, 2000)).round(decimals)
            block = "".join(",".join(f"{x:.{decimals}f}" for x in each) + "\n" for each in values)
            copies = 10**9 // len(block)
            with data.open("w") as file:
                file.writelines(block for _ in range(copies))
            ours: Command = [self.binaries / "tailcov-measure", "read", data, tail]
            rival: Command = [sys.executable, HERE / "baselines.py", "loadtxt", data]
            rounds = [(measure(ours), measure(rival)) for _ in range(1 + self.rounds // 3)]
            np.testing.assert_allclose(np.load(tail), values, rtol=0, atol=1e-15)
            name = f"1 GB of CSV, {decimals} decimals, {copies * values.nbytes / 1e6:,.0f} MB read"
            lines.append(row(name, "numpy.loadtxt", rounds))
        return "\n".join(lines)

    def python(self) -> str:
        data = self.simulate(250, 20_000)
        ours: Command = [sys.executable, HERE / "baselines.py", "estimator", data]
        rounds = [(measure(ours), self.fit(data)) for _ in range(self.rounds)]
        return row("250 x 20,000, from Python", "the same fit from C++", rounds)

    def on_ranks(self, ranks: int, data: Path) -> Timing:
        """Each rank has one thread. The memory is that of the largest, with the model's saving."""
        model, sizes = self.folder / "model.npz", self.folder / "sizes"
        sizes.write_text("")
        launcher: Command = ["mpiexec", "--allow-run-as-root", "--oversubscribe", "-n", ranks]
        counter: Command = ["/usr/bin/time", "-f", "%M", "-a", "-o", sizes]
        words: Command = ["fit", data, "-o", model, "--threads", 1, "--backend", "cpu", "--json"]
        output, _ = run_counted([*launcher, *counter, self.binaries / "tailcov-mpi", *words])
        check_fit(np.load(data), model, data.with_suffix(".truth"))
        megabytes = max(map(int, sizes.read_text().split())) * 1024 / 1e6
        return Timing(json.loads(output)["seconds"], f"{ranks} x 1 thread", megabytes)

    def side_by_side(self, data: Path) -> Timing:
        """Two unconnected fits show what the machine itself loses when both cores are busy."""
        words: Command = ["fit", data, "--threads", 1, "--backend", "cpu", "--json"]
        with ThreadPoolExecutor() as pool:
            done = list(pool.map(run_counted, [[self.binaries / "tailcov", *words]] * 2))
        return Timing(max(json.loads(output)["seconds"] for output, _ in done), "1 thread each", 0)

    def ranks(self) -> str:
        """Two ranks' parallel efficiency is 0.5 over the ratio."""
        data = self.simulate(250, 40_000)
        rounds = [
            (self.on_ranks(2, data), self.on_ranks(1, data), self.side_by_side(data))
            for _ in range(self.rounds)
        ]
        others = {1: rounds[0][1], 3: self.on_ranks(3, data), 4: self.on_ranks(4, data)}
        name = "250 x 40,000, 2 ranks"
        lines = [
            row(name, "1 rank", [(two, one) for two, one, _ in rounds]),
            row(name, "2 whole fits side by side", [(two, both) for two, _, both in rounds]),
        ]
        lines += [f"| with {k} | | | | {own.megabytes:,.0f} MB |" for k, own in others.items()]
        tall = self.simulate(200_000, 200)
        pairs = [(self.on_ranks(2, tall), self.on_ranks(1, tall)) for _ in range(self.rounds)]
        lines.append(row("200,000 x 200, 2 ranks", "1 rank", pairs))
        return "\n".join(lines)


def row(name: str, baseline: str, rounds: list[tuple[Timing, Timing]]) -> str:
    fits, baselines = zip(*rounds, strict=True)
    ratios = [ours.seconds / theirs.seconds for ours, theirs in rounds]
    kernels = "; ".join(sorted({timing.kernel for timing in baselines}))
    cells = (
        name,
        f"{duration(median(timing.seconds for timing in fits))} ({fits[0].kernel})",
        f"{baseline}: {duration(median(timing.seconds for timing in baselines))} ({kernels})",
        f"{median(ratios):.2f} ({min(ratios):.2f} to {max(ratios):.2f})",
        f"{max(timing.megabytes for timing in fits):,.0f} MB",
    )
    return f"| {' | '.join(cells)} |"


def main() -> None:
    parser = argparse.ArgumentParser(prog="scripts/bench", description=__doc__)
    parser.add_argument("cases", nargs="*", metavar="CASE", help=f"of {', '.join(CASES)} [all]")
    parser.add_argument("--bin", type=Path, required=True, help=argparse.SUPPRESS)
    parser.add_argument("--rounds", type=int, default=5)
    parser.add_argument("--cores", type=int, default=2)
    parser.add_argument("--instructions", default="auto", help="as for 'tailcov fit'")
    parser.add_argument("--against", type=Path, metavar="BIN", help="first compare another build")
    arguments = parser.parse_args()
    if unknown := set(arguments.cases) - set(CASES):
        parser.error(f"no such case: {', '.join(unknown)}")

    cores = sorted(os.sched_getaffinity(0))[: arguments.cores]
    os.sched_setaffinity(0, cores)
    os.environ["OMP_NUM_THREADS"] = str(len(cores))
    lines = Path("/proc/cpuinfo").read_text().splitlines()
    names = (line.partition(": ")[2] for line in lines if line.startswith("model name"))
    print(f"{len(cores)} cores of {next(names, 'an unnamed processor')}\n")
    print("| n x p | fit | baseline | ratio (range) | peak memory |\n|---|---|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        bench = Bench(
            arguments.bin, Path(folder), arguments.rounds, arguments.instructions, arguments.against
        )
        for case in ["against"] * bool(arguments.against) + list(arguments.cases or CASES):
            print(getattr(bench, case)(), flush=True)


if __name__ == "__main__":
    main()
