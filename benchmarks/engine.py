"""Times the command line, and prints the Markdown tables of docs/performance.md.

    python -m benchmarks.engine CASES_DIR [--genfer BINARY] [--only TABLE]

CASES_DIR holds genfer/paper, scale, accuracy and data.
"""

import argparse
import json
import re
import statistics
import sys
from collections.abc import Iterator
from math import isfinite
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.families import FAMILIES
from benchmarks.processes import SGCL, Timing, best, command, genfer, sgcl

Row = tuple[str, ...]

HEADLINE = ("mixture", "hmm", "two_populations", "switchpoint")
PACKED_FORMS = {
    "switchpoint-natural": "switchpoint",
    "population-fresh-names": "population",
    "mixture-latent": "mixture",
}
ESTIMATED_ABOVE = 0.05  # seconds


def ms(seconds: float) -> str:
    return f"{seconds * 1000:,.{1 if seconds < 0.1 else 0}f}" if isfinite(seconds) else "fails"


def times(ratio: float) -> str:
    return f"{ratio:.0f}×" if ratio >= 10 else f"{ratio:.2g}×"


class Benchmark:
    """Each public method gives one table, its heading first."""

    def __init__(self, cases: Path, peer: Path | None, scratch: Path) -> None:
        self._cases = cases
        self._paper = cases / "genfer" / "paper"
        self._peer = peer
        self._scratch = scratch
        self._timed: list[Timing] = []

    def _written(self, name: str, text: str) -> Path:
        (path := self._scratch / f"{name}.sgcl").write_text(text, encoding="utf-8")
        return path

    def _group(self, name: str) -> Iterator[tuple[Path, Timing]]:
        for file, case in json.loads((self._cases / name / "expected.json").read_text()).items():
            model = self._cases / name / file
            yield model, best(sgcl(model, *case.get("flags", ())))[0]

    def paper(self) -> Iterator[Row]:
        heading = "model", "inference, ms", "estimate, ms", "process, ms", "MB"
        peer = "Genfer: inference", "process", "MB", "speed-up"
        yield heading + peer * bool(self._peer)
        ratios = {}
        for model in sorted(self._paper.glob("*.sgcl")):
            ours, *theirs = best(sgcl(model), *([genfer(self._peer, model)] if self._peer else []))
            self._timed.append(ours)
            row: Row = model.stem, ms(ours.inference), ms(ours.estimate), ms(ours.process)
            row += (f"{ours.megabytes:.0f}",)
            for other in theirs:
                ratios[model.stem] = ratio = other.inference / ours.inference
                row += ms(other.inference), ms(other.process), f"{other.megabytes:,.0f}"
                row += (times(ratio) if isfinite(ratio) else "",)
            yield row
        if ratios:
            mean = statistics.geometric_mean(ratios[name] for name in HEADLINE)
            yield f"geometric mean of {', '.join(HEADLINE)}", *[""] * 7, times(mean)

    def scale(self) -> Iterator[Row]:
        yield "model", "inference, ms", "estimate, ms", "MB", "arithmetic"
        for model, ours in self._group("scale"):
            self._timed.append(ours)
            sizes = ms(ours.inference), ms(ours.estimate), f"{ours.megabytes:.0f}"
            yield model.stem, *sizes, ours.arithmetic

    def estimates(self) -> Iterator[Row]:
        slow = [each for each in self._timed if each.inference > ESTIMATED_ABOVE]
        close = sum(1 / 3 <= each.estimate / each.inference <= 3 for each in slow)
        yield "models above that take over 50 ms", "estimated within a factor of 3"
        yield str(len(slow)), str(close)

    def comparisons(self) -> Iterator[Row]:
        yield "this", "ms", "against this", "ms", "ratio"

        def row(this: str, ours: float, that: str, other: float) -> Row:
            return this, ms(ours), that, ms(other), times(ours / other)

        for name in HEADLINE[:3]:
            model = self._paper / f"{name}.sgcl"
            every, one = best(sgcl(model, "--all"), sgcl(model))
            yield row(f"{name} with `--all`", every.inference, "without", one.inference)
        packed = {name: self._paper / f"{form}.sgcl" for name, form in PACKED_FORMS.items()}
        packed["chain-200"] = self._packed_chain()
        for name, form in packed.items():
            natural, other = best(sgcl(self._cases / "scale" / f"{name}.sgcl"), sgcl(form))
            yield row(name, natural.inference, "with variables reused", other.inference)
        small = command(SGCL, "run", str(self._paper / "twoCoins.sgcl"))
        ours, imports = best(small, command(sys.executable, "-c", "import numpy, lark"))
        yield row("`sgcl run` on twoCoins", ours.process, "`import numpy, lark`", imports.process)

    def _packed_chain(self) -> Path:
        """One variable for all states, and one that keeps the state that is returned."""
        *lines, last = (self._cases / "scale" / "chain-200.sgcl").read_text().splitlines()
        returned = last.split()[1].rstrip(";")
        drawn = next(n for n, line in enumerate(lines) if f"{returned} ~" in line)
        lines.insert(drawn + 1, f"Kept := {returned};")
        return self._written("chain", re.sub(r"S\d+", "S", "\n".join([*lines, "return Kept;"])))

    def precise(self) -> Iterator[Row]:
        yield "model", "inference, ms", "process, ms", "arithmetic"
        timed = [(model.stem, ours) for model, ours in self._group("accuracy")]
        exact = sgcl(self._paper / "clinicalTrial.sgcl", "--rational")
        timed.append(("clinicalTrial with `--rational`", best(exact)[0]))
        timed.append(("coal, from a CSV file", best(sgcl(self._cases / "data" / "coal.sgcl"))[0]))
        for name, ours in timed:
            yield name, ms(ours.inference), ms(ours.process), ours.arithmetic

    def growth(self) -> Iterator[Row]:
        yield "family", "size", "ms", "MB", "ten times that: ms", "MB", "growth in time"
        for name, unit, size, model in FAMILIES:
            files = (self._written(f"size-{n}", model(n)) for n in (size, 10 * size))
            small, large = best(*map(sgcl, files))
            sizes = [f"{ms(t.inference)} | {t.megabytes:.0f}" for t in (small, large)]
            yield name, f"{size} {unit}", *sizes, times(large.inference / small.inference)

    def checking(self) -> Iterator[Row]:
        yield "`sgcl check` on", "process, ms"
        text = (self._paper / "switchpoint.sgcl").read_text().partition("return")[0]
        copies = (1, 10, 100)
        files = (self._written(f"copies-{count}", text * count) for count in copies)
        timed = best(*(command(SGCL, "check", str(file)) for file in files))
        for count, ours in zip(copies, timed, strict=True):
            yield f"switchpoint × {count}", ms(ours.process)


TABLES = ("paper", "scale", "estimates", "comparisons", "precise", "growth", "checking")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", type=Path)
    parser.add_argument("--genfer", type=Path, help="time this binary on the paper's models too")
    parser.add_argument("--only", choices=TABLES, action="append")
    given = parser.parse_args()
    if not (given.cases / "genfer" / "paper").is_dir():
        parser.error(f"{given.cases} has no folder genfer/paper")
    with TemporaryDirectory() as scratch:
        benchmark = Benchmark(given.cases, given.genfer, Path(scratch))
        for table in given.only or TABLES:
            for number, row in enumerate(getattr(benchmark, table)()):
                print(f"| {' | '.join(row)} |", flush=True)
                if number == 0:
                    print("|---" + "|--:" * (len(row) - 1) + "|")
            print()


if __name__ == "__main__":
    main()
