"""Backtests IPSN's recipes and its best rivals on a panel of prices, and on random parts of it.

python3 bench/markets.py build/bin/tailcov PRICES.csv
"""

import csv
import json
import random
import subprocess
import sys
import tempfile
from pathlib import Path

RECIPES = {"No half-life": "--half-life off", "Default": ""}
RIVALS = ("ledoit-wolf", "qis")
# Stocks and the seed that draws them; None takes all.
MARKETS = ((50, 1), (50, 2), (50, 3), (150, 1), (150, 2), None)


def risks(command: str, prices: Path, words: str) -> dict[str, float]:
    arguments = [command, "backtest", str(prices), "--prices", "--json", *words.split()]
    result: dict[str, float] = json.loads(subprocess.check_output(arguments))["risk"]
    return result


def write_part(source: Path, count: int, seed: int, part: Path) -> None:
    with source.open() as file:
        rows = list(csv.reader(file))
    columns = [0, *random.Random(seed).sample(range(1, len(rows[0])), count)]
    with part.open("w") as file:
        csv.writer(file).writerows([row[j] for j in columns] for row in rows)


def print_row(command: str, name: str, prices: Path, window: int) -> None:
    figures = list(
        risks(command, prices, f"--window {window} --methods {','.join(RIVALS)}").values()
    )
    best_rival = min(figures)
    for words in RECIPES.values():
        figures.append(risks(command, prices, f"--window {window} --methods ipsn {words}")["ipsn"])
    cells = [name, str(window), *(f"{100 * risk:.2f}" for risk in figures)]
    print("|", " | ".join(cells), f"| {figures[-1] / best_rival - 1:+.1%} |", flush=True)


def main() -> None:
    command, source = sys.argv[1], Path(sys.argv[2])
    headings = ["Stocks", "Window", *RIVALS, *RECIPES, "Default, over the better rival"]
    print("|", " | ".join(headings), "|\n" + "|---" * len(headings) + "|")
    with tempfile.TemporaryDirectory() as folder:
        for market in MARKETS:
            name, prices = "All", source
            if market is not None:
                name, prices = f"{market[0]}, draw {market[1]}", Path(folder) / "part.csv"
                write_part(source, *market, prices)
            for window in (1260, 252):
                print_row(command, name, prices, window)


if __name__ == "__main__":
    main()
