"""Times the command line, and prints the Markdown tables of docs/performance.md.

    python -m benchmarks.engine [--genfer CHECKOUT] [--cases FOLDER] [--only TABLE]

It needs nothing but this repository. R's packages are timed too if `Rscript` is on PATH and has
them, and pyAgrum if it is installed.
"""

import argparse
import json
import shutil
import statistics
import sys
from collections.abc import Iterable, Iterator
from functools import cache
from importlib.util import find_spec
from math import isfinite
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks import models
from benchmarks.families import FAMILIES, covariate_survey
from benchmarks.populations import POPULATIONS
from benchmarks.processes import SGCL, Runner, Timing, best, command, output_of, reporting, sgcl
from benchmarks.published import PUBLISHED
from sgcl.analysis.check import check
from sgcl.syntax import parse

Row = tuple[str, ...]

HERE = Path(__file__).parent
EXAMPLES = HERE.parent / "examples"
HEADLINE = ("mixture", "hmm", "two_populations", "switchpoint")
GROUPS: tuple[str, ...] = (
    "fit",
    "params",
    "reals",
    "expressions",
    "loops",
    "cliffs",
    "scale",
    "accuracy",
)
GROUPS += ("search", "digits", "frames", "effects", "sampled", "totals", "assess", "series")
ESTIMATED_ABOVE = 0.05  # seconds
COLUMNS = "inference, ms", "estimate, ms", "process, ms", "MB"


def ms(seconds: float) -> str:
    return f"{seconds * 1000:,.{1 if seconds < 0.1 else 0}f}" if isfinite(seconds) else "fails"


def times(ratio: float) -> str:
    if not isfinite(ratio):
        return ""
    return f"{ratio:.0f}×" if ratio >= 10 else f"{ratio:.2g}×"


@cache
def _in_r(script: Path, *arguments: Path | str) -> dict[str, float]:
    """The script prints a name and a figure on each line."""
    if shutil.which("Rscript") is None or not script.is_file():
        return {}
    lines = output_of(["Rscript", str(script), *map(str, arguments)])[0].splitlines()
    return {words[0]: float(words[1]) for words in map(str.split, lines) if len(words) == 2}


def _verb(model: Path) -> str | None:
    """The command for an example with parameters; None for one without."""
    parameters = check(parse(model.read_text("utf-8")), folder=model.parent).parameters
    return ("run" if all(each.prior for each in parameters) else "fit") if parameters else None


def _against(ours: Timing, theirs: float) -> Row:
    """A sampler's figure is its effective draws a second, and any other peer's its seconds."""
    if not ours.effective_draws:
        return ms(theirs), times(theirs / ours.inference)
    pace = ours.effective_draws / ours.inference
    return f"{theirs:.0f} draws a second, against {pace:.0f}", times(pace / theirs)


class Benchmark:
    """Each public method gives one table, its heading first."""

    def __init__(self, genfer: Path | None, cases: Path | None, scratch: Path) -> None:
        self._genfer, self._cases, self._scratch = genfer, cases, scratch
        self._timed: list[Timing] = []

    def _written(self, name: str, text: str) -> Path:
        (path := self._scratch / f"{name}.sgcl").write_text(text, encoding="utf-8")
        return path

    def _cells(self, ours: Timing) -> Row:
        self._timed.append(ours)
        return ms(ours.inference), ms(ours.estimate), ms(ours.process), f"{ours.megabytes:.0f}"

    def _beside(self, runs: Iterable[tuple[str, Runner]], peer: dict[str, float]) -> Iterator[Row]:
        yield "model", *COLUMNS, *("peer, ms", "speed-up") * bool(peer)
        for name, runner in runs:
            (ours,) = best(runner)
            cells = _against(ours, peer[name]) if name in peer else ("", "")
            yield name, *self._cells(ours), *cells * bool(peer)

    def _peers(self) -> dict[str, float]:
        return _in_r(HERE / "peers.R", EXAMPLES, self._scratch)

    def examples(self) -> Iterator[Row]:
        yield "model", *COLUMNS, "with `--all`"
        for model in sorted(EXAMPLES.glob("*.sgcl")):
            if _verb(model) is None:
                ours, every = best(sgcl(model), sgcl(model, "--all"))
                yield model.stem, *self._cells(ours), times(every.inference / ours.inference)

    def parameters(self) -> Iterator[Row]:
        files = sorted(EXAMPLES.glob("*.sgcl"))
        runs = [(file.stem, sgcl(file, verb=verb)) for file in files if (verb := _verb(file))]
        for sites in (5000, 50_000):
            model = self._written(f"survey-{sites}", covariate_survey(sites))
            runs.append((f"a survey of {sites:,} sites", sgcl(model, verb="fit")))
        yield from self._beside(runs, self._peers())

    def populations(self) -> Iterator[Row]:
        files = ((name, self._written("series", text)) for name, text in POPULATIONS.items())
        yield from self._beside(((name, sgcl(file, verb="fit")) for name, file in files), {})

    def published(self) -> Iterator[Row]:
        peers, runs, named = self._peers(), [], {}
        for name, (peer, text, verb, flags) in PUBLISHED.items():
            if name in peers:
                named[label := f"{name}, beside {peer}"] = peers[name]
                runs.append((label, sgcl(self._written(name, text), *flags, verb=verb)))
        yield from self._beside(runs, named) if runs else ()

    def gradients(self) -> Iterator[Row]:
        yield "model", "compiled kernel, µs", "numpy, µs"
        many = self._written("300 parameters", models.many_rates(300))
        for model in (EXAMPLES / "abundance.sgcl", EXAMPLES / "open-population.sgcl", many):
            words = sys.executable, "-m", "benchmarks.gradient", str(model)
            ways = (("env", f"SGCL_KERNEL={kernel}", *words) for kernel in (1, 0))
            both = best(*(reporting(r"seconds (\S+)", *way) for way in ways))
            yield model.stem, *(f"{each.inference * 1e6:,.0f}" for each in both)

    def afterwards(self) -> Iterator[Row]:
        """What follows a fit, as whole commands, since those tell no time of their own."""
        yield "work", "process, ms", "the fit alone, ms", "MB"
        survey = covariate_survey(3000, indexed=True)
        plain, abundance = self._written("plain", survey), EXAMPLES / "abundance.sgcl"
        total = self._written("total", f"{survey} return sum(N);")
        cells = self._written("map", f"{survey} return sum(exp(a + b * x) for x in forest);")
        for name, model, runner in (
            ("a total over 3,000 sites", plain, sgcl(total, verb="fit")),
            (
                "the same, `--with-uncertainty`",
                plain,
                sgcl(total, "--with-uncertainty", verb="fit"),
            ),
            ("a prediction over 3,000 cells", plain, sgcl(cells, verb="fit")),
            ("`assess` on 3,000 sites", plain, sgcl(plain, verb="assess")),
            ("`assess` on `abundance`", abundance, sgcl(abundance, verb="assess")),
            (
                "1,000 replicates of `abundance`",
                abundance,
                sgcl(abundance, "--replicates", "1000", verb="simulate"),
            ),
        ):
            ours, alone = best(
                runner, sgcl(model, "--var", "p" if model is plain else "b0", verb="fit")
            )
            seconds = ours.process if isfinite(ours.inference) else ours.inference
            yield name, ms(seconds), ms(alone.process), f"{ours.megabytes:.0f}"

    def paper(self) -> Iterator[Row]:
        if self._genfer is None:
            return
        binary, ratios = self._genfer / "target" / "release" / "genfer", {}
        peer = "Genfer: inference", "process", "MB", "speed-up: inference", "process"
        yield "model", *COLUMNS, *peer * binary.is_file()
        folders = (self._genfer / "benchmarks" / "neurips2023").glob("*/*")
        files = [path for each in folders if (path := each / f"{each.name}.sgcl").is_file()]
        for model in sorted(files, key=lambda path: path.stem):
            genfer = reporting(r"Total inference time: ([\d.]+)s", str(binary), str(model))
            ours, *theirs = best(sgcl(model), *[genfer] * binary.is_file())
            row = model.stem, *self._cells(ours)
            for other in theirs:
                ratios[model.stem] = ratio = other.inference / ours.inference
                row += ms(other.inference), ms(other.process), f"{other.megabytes:,.0f}"
                row += times(ratio), times(other.process / ours.process) * isfinite(ratio)
            yield row
        if ratios:
            mean = statistics.geometric_mean(ratios[name] for name in HEADLINE)
            yield f"geometric mean of {', '.join(HEADLINE)}", *[""] * 7, times(mean), ""

    def hard(self) -> Iterator[Row]:
        files = ((name, self._written("hard", text)) for name, text in models.HARD.items())
        yield from self._beside(((name, sgcl(file)) for name, file in files), {})

    def _networks(self, runs: Iterable[tuple[Path, list[str]]]) -> Iterator[Row]:
        has_peer = find_spec("pyagrum") is not None
        yield "network", *COLUMNS, *("pyAgrum, ms", "our time against that") * has_peer
        for model, flags in runs:
            words = sys.executable, "-m", "benchmarks.pyagrum_peer", str(model), *flags
            ours, *theirs = best(
                sgcl(model, *flags), *[reporting(r"seconds (\S+)", *words)] * has_peer
            )
            peer = [(ms(each.inference), times(ours.inference / each.inference)) for each in theirs]
            yield " ".join([model.stem, *flags]), *self._cells(ours), *(peer[0] if peer else ())

    def networks(self) -> Iterator[Row]:
        files = [self._written(f"{n}-nodes", models.network(n)) for n in (50, 500)]
        yield from self._networks((file, flags) for file in files for flags in ([], ["--all"]))

    def growth(self) -> Iterator[Row]:
        yield "family", "size", "ms", "MB", "ten times that: ms", "MB", "growth in time"
        for name, unit, size, model in FAMILIES:
            files = (self._written(f"size-{n}", model(n)) for n in (size, 10 * size))
            both = small, large = best(*map(sgcl, files))
            self._timed += both
            sizes = [cell for t in both for cell in (ms(t.inference), f"{t.megabytes:.0f}")]
            yield name, f"{size} {unit}", *sizes, times(large.inference / small.inference)

    def start(self) -> Iterator[Row]:
        yield "`sgcl run` on a model of one line, ms", "`import numpy, lark`, ms", "ratio"
        small = command(SGCL, "run", str(self._written("coin", "X ~ Bernoulli(0.5);")))
        ours, imports = best(small, command(sys.executable, "-c", "import numpy, lark"))
        yield ms(ours.process), ms(imports.process), times(ours.process / imports.process)

    def estimates(self) -> Iterator[Row]:
        slow = [
            e.estimate / e.inference
            for e in self._timed
            if e.estimate and e.inference > ESTIMATED_ABOVE
        ]
        yield "runs that take over 50 ms", "estimated within a factor of 3", "ten times too low"
        counts = len(slow), sum(1 / 3 <= r <= 3 for r in slow), sum(r < 0.1 for r in slow)
        yield tuple(map(str, counts))

    def group(self, name: str) -> Iterator[Row]:
        """A folder of models, whose expected.json has each one's command and flags."""
        if self._cases is None:
            return
        folder = self._cases / name
        cases = json.loads((folder / "expected.json").read_text("utf-8"))
        runs = {
            folder / file: (
                case.get("command", "run"),
                [flag.replace("{folder}", str(folder)) for flag in case.get("flags", [])],
            )
            for file, case in cases.items()
            if "error" not in case
        }
        if name == "networks":
            yield from self._networks((model, flags) for model, (_, flags) in runs.items())
            return
        script, data = self._cases.parent / "peers.R", self._cases / "datasets"
        kind = {"sampled": "samplers", **dict.fromkeys(("fit", "frames", "effects"), "fits")}.get(
            name
        )
        peers = _in_r(script, data, kind) if kind else {}
        yield from self._beside(
            (
                (model.stem, sgcl(model, *(f for f in flags if f != "--profile"), verb=verb))
                for model, (verb, flags) in runs.items()
            ),
            {case.removeprefix(f"{name}/"): figure for case, figure in peers.items()},
        )


OWN = (
    "examples",
    "parameters",
    "populations",
    "published",
    "gradients",
    "afterwards",
    "paper",
    "start",
    "hard",
    "networks",
    "growth",
)
TABLES = (*OWN, *(f"cases/{name}" for name in (*GROUPS, "networks")), "estimates")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--genfer", type=Path, help="a checkout; its release build is timed too")
    parser.add_argument("--cases", type=Path, help="a folder of further groups of models")
    parser.add_argument("--only", choices=TABLES, action="append")
    given = parser.parse_args()
    if given.genfer and not (given.genfer / "benchmarks" / "neurips2023").is_dir():
        parser.error(f"{given.genfer} is no checkout of Genfer")
    with TemporaryDirectory() as scratch:
        benchmark = Benchmark(given.genfer, given.cases, Path(scratch))
        for table in given.only or TABLES:
            _, is_group, group = table.partition("cases/")
            rows = benchmark.group(group) if is_group else getattr(benchmark, table)()
            for number, row in enumerate(rows):
                print(f"\n{table}\n\n" * (number == 0) + f"| {' | '.join(row)} |", flush=True)
                if number == 0:
                    print("|---" + "|--:" * (len(row) - 1) + "|")


if __name__ == "__main__":
    main()
