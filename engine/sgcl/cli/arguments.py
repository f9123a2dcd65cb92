"""The commands and their flags."""

import argparse
import math
import re
import sys
from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import TypeAlias

import sgcl
from sgcl.common.limits import DEFAULT_MEMORY_LIMIT_BYTES, DEFAULT_TIME_LIMIT_SECONDS
from sgcl.results import DEFAULT_DRAWS, DEFAULT_LEVEL

_Group: TypeAlias = argparse._ActionsContainer

_COMMANDS = {
    "run": "compute the exact posterior of a model",
    "fit": "estimate a model's parameters by maximum likelihood",
    "assess": "check how well a model fits its data",
    "simulate": "draw new data from a model",
    "compare": "fit models of the same data, and rank them by AIC",
    "check": "report the mistakes and the cost of models, without running them",
    "fmt": "format models in place",
    "expand": "print a model with its constants, data and for loops written out",
}
_OF_SEVERAL = ("check", "fmt", "compare")
_STATUSES = """\
exit status:
  0  done
  1  the model has an error or passed a limit
  2  wrong usage or an unreadable file"""


class _Help(argparse.RawDescriptionHelpFormatter):
    def __init__(self, prog: str) -> None:
        # A given width also spares argparse from importing shutil on every start.
        super().__init__(prog, max_help_position=28, width=80)


def parse_arguments(arguments: Sequence[str]) -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        prog="sgcl",
        description="Exact Bayesian inference for discrete models written in SGCL.",
        epilog=f"Start with `sgcl run model.sgcl`, or see `sgcl run --help`.\n\n{_STATUSES}",
        formatter_class=_Help,
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="store_true", help="show the version and exit")
    subparsers = parser.add_subparsers(dest="command", title="commands", metavar="COMMAND")
    commands = {
        name: subparsers.add_parser(
            name,
            help=purpose,
            description=f"{purpose[0].upper()}{purpose[1:]}.",
            usage=f"sgcl {name} FILE{'...' if name in _OF_SEVERAL else ''} [options]",
            epilog=_STATUSES,
            formatter_class=_Help,
            allow_abbrev=False,
        )
        for name, purpose in _COMMANDS.items()
    }
    if not arguments:
        parser.print_help(sys.stderr)
        parser.exit(2)
    if arguments[0].endswith(".sgcl"):
        parser.error(f"a command comes first: try `sgcl run {arguments[0]}`")
    if arguments[0] not in commands:
        if parser.parse_args(arguments).version:  # answers --help, and refuses what is unknown
            print(f"sgcl {sgcl.__version__}")
            parser.exit()
        parser.error("a command comes first")
    command = commands[arguments[0]]
    _FLAGS[arguments[0]](command)
    return command.parse_intermixed_args(arguments[1:], argparse.Namespace(command=arguments[0]))


def _run_flags(command: argparse.ArgumentParser) -> None:
    _report_flags(command)
    sampling = command.add_argument_group("sampling")
    sampling.add_argument(
        "--sample", action="store_true", help="sample, also where quadrature would do"
    )
    sampling.add_argument(
        "--draws",
        type=_whole(1),
        default=DEFAULT_DRAWS,
        metavar="N",
        help=f"the least effective sample size (default: {DEFAULT_DRAWS})",
    )
    _seed_flag(sampling)
    _number_flags(command.add_argument_group("numbers"), hidden=False)
    _model_flags(command)
    _limit_flags(command)


def _fit_flags(command: argparse.ArgumentParser) -> None:
    _report_flags(command)
    fitting = command.add_argument_group("fitting")
    fitting.add_argument("--profile", action="store_true", help="intervals by profile likelihood")
    fitting.add_argument(
        "--with-uncertainty",
        action="store_true",
        help="posteriors allow for the estimates' uncertainty",
    )
    fitting.add_argument(
        "--start",
        type=_start,
        action="append",
        default=[],
        metavar="NAME=VALUE",
        help="search from here too; may be repeated",
    )
    _number_flags(command, hidden=True)  # a fit refuses them, and says why
    _model_flags(command)
    _limit_flags(command)


def _report_flags(command: argparse.ArgumentParser) -> None:
    command.add_argument("file", metavar="FILE", help="the model; - is standard input")
    report = command.add_argument_group("what to report")
    report.add_argument("--var", metavar="NAME", help="this variable, not the returned one")
    report.add_argument("--all", action="store_true", help="the posterior at every line too")
    report.add_argument(
        "-l", "--limit", type=_whole(0), metavar="N", help="the masses of all values below N"
    )
    report.add_argument(
        "--quantiles",
        type=_levels,
        metavar="LEVELS",
        help="as 0.05,0.95 (default: 0.025,0.5,0.975)",
    )
    report.add_argument(
        "--level", type=_level, default=DEFAULT_LEVEL, help="of the intervals (default: 0.95)"
    )
    report.add_argument("--no-probs", action="store_true", help="give the moments only")
    report.add_argument("--no-timing", action="store_true", help="leave the time off the summary")
    _json_flag(report)
    report.add_argument("--csv", metavar="PATH", help="write a table there; - is standard output")
    report.add_argument("--plot", metavar="PATH", help="draw the posterior: .svg, .png or .pdf")


def _number_flags(numbers: _Group, *, hidden: bool) -> None:
    def told(purpose: str) -> str:
        return argparse.SUPPRESS if hidden else purpose

    numbers.add_argument("-r", "--rational", action="store_true", help=told("give exact fractions"))
    bits = told("give so many bits of each figure")
    numbers.add_argument("-p", "--precision", type=_whole(1), metavar="BITS", help=bits)
    numbers.add_argument("-b", "--bounds", action="store_true", help=told("give proven bounds"))
    # Genfer needs this for a wide exponent, which is always on here.
    numbers.add_argument("--big-float", action="store_true", help=argparse.SUPPRESS)


def _limit_flags(command: argparse.ArgumentParser) -> None:
    limits = command.add_argument_group("limits")
    limits.add_argument(
        "--time-limit",
        type=_amount({"": 1, "s": 1, "m": 60, "min": 60, "h": 3600}, "a time such as 90 or 10m"),
        default=DEFAULT_TIME_LIMIT_SECONDS,
        metavar="TIME",
        help=f"seconds, or as 10m or 2h (default: {DEFAULT_TIME_LIMIT_SECONDS:g})",
    )
    sizes = {"": 1 << 20} | {
        prefix + ending: 1 << bits
        for prefix, bits in (("k", 10), ("m", 20), ("g", 30))
        for ending in ("", "b", "ib")
    }
    limits.add_argument(
        "--memory-limit",
        type=_amount(sizes, "a size such as 500 (megabytes) or 8G"),
        default=DEFAULT_MEMORY_LIMIT_BYTES,
        metavar="SIZE",
        help=f"megabytes, or as 8G (default: {DEFAULT_MEMORY_LIMIT_BYTES >> 20})",
    )


def _assess_flags(command: argparse.ArgumentParser) -> None:
    command.add_argument("file", metavar="FILE", help="the model; - is standard input")
    _seed_flag(command)
    _study_flags(command, "PATH", "write each observation's figures there; - is standard output")


def _simulate_flags(command: argparse.ArgumentParser) -> None:
    command.add_argument("file", metavar="FILE", help="the model; - is standard input")
    command.add_argument(
        "--replicates", type=_whole(1), default=1, metavar="N", help="data sets (default: 1)"
    )
    _seed_flag(command)
    _study_flags(command, "FOLDER", "write each replicate's data and model there")
    command.add_argument("--overwrite", action="store_true", help="the folder need not be empty")


def _compare_flags(command: argparse.ArgumentParser) -> None:
    command.add_argument("files", metavar="FILE", nargs="+", help="two models or more")
    _study_flags(command, "PATH", "write the table there; - is standard output")


def _study_flags(command: argparse.ArgumentParser, place: str, purpose: str) -> None:
    _json_flag(command)
    command.add_argument("--csv", metavar=place, help=purpose)
    _model_flags(command)
    _limit_flags(command)


def _check_flags(command: argparse.ArgumentParser) -> None:
    command.add_argument("files", metavar="FILE", nargs="+", help="a model; - is standard input")
    _json_flag(command)
    _model_flags(command)


def _fmt_flags(command: argparse.ArgumentParser) -> None:
    command.add_argument(
        "files", metavar="FILE", nargs="+", help="a model; - is standard input and output"
    )
    command.add_argument(
        "--check", action="store_true", help="change nothing; exit with 1 if a file would change"
    )


def _expand_flags(command: argparse.ArgumentParser) -> None:
    command.add_argument("file", metavar="FILE", help="the model; - is standard input")
    _model_flags(command)


_FLAGS = {
    "run": _run_flags,
    "fit": _fit_flags,
    "assess": _assess_flags,
    "simulate": _simulate_flags,
    "compare": _compare_flags,
    "check": _check_flags,
    "fmt": _fmt_flags,
    "expand": _expand_flags,
}


def _json_flag(group: _Group) -> None:
    group.add_argument("--json", metavar="PATH", help="write JSON there; - is standard output")


def _seed_flag(group: _Group) -> None:
    group.add_argument("--seed", type=_whole(0), default=0, metavar="S", help="(default: 0)")


def _model_flags(command: argparse.ArgumentParser) -> None:
    model = command.add_argument_group("the model")
    model.add_argument(
        "--set",
        type=_assignment,
        action="append",
        default=[],
        metavar="NAME=VALUE",
        help="set a `const` or a `param`; may be repeated",
    )
    model.add_argument(
        "-u", "--unroll", type=_whole(0), metavar="N", help="passes of a `while` that names none"
    )
    model.add_argument("--strict", action="store_true", help="allow only the paper's forms")


def _whole(least: int) -> Callable[[str], int]:
    def read(text: str) -> int:
        if not re.fullmatch("[0-9]{1,100}", text) or int(text) < least:
            raise argparse.ArgumentTypeError(f"{text!r} is not a whole number from {least} up")
        return int(text)

    return read


def _amount(units: dict[str, int], expected: str) -> Callable[[str], float]:
    def read(text: str) -> float:
        number = text.lower().rstrip("bghikmns")
        try:
            amount = float(number) * units[text.lower().removeprefix(number)]
        except (ValueError, KeyError):
            amount = math.nan
        if not 0 < amount < math.inf:
            raise argparse.ArgumentTypeError(f"{text!r} is not {expected}")
        return amount

    return read


def _level(text: str, example: str = "write it as 0.9 or 90%") -> Fraction:
    found = re.fullmatch(r"((?:[0-9]{1,99}\.?|\.[0-9])[0-9]{0,99}(?:[eE]-[0-9]{1,3})?)(%?)", text)
    level = Fraction(found[1]) / (100 if found[2] else 1) if found else Fraction(0)
    if not 0 < level < 1:
        raise argparse.ArgumentTypeError(f"{text!r} is not a level between 0 and 1; {example}")
    return level


def _levels(text: str) -> tuple[Fraction, ...]:
    levels = {_level(part.strip(), "write them as 0.05,0.95") for part in text.split(",")}
    return tuple(sorted(levels))


def _start(text: str) -> tuple[str, float]:
    name, value = _assignment(text)
    top, _, bottom = value.partition("/")
    try:
        number = float(top) / float(bottom or 1)
    except (ValueError, ZeroDivisionError):
        number = math.nan
    if not math.isfinite(number):
        raise argparse.ArgumentTypeError(f"{value!r} is not a number, as in detection=0.3")
    return name, number


def _assignment(text: str) -> tuple[str, str]:
    found = re.fullmatch(r'((?:"[^"]*"|[^=])*)=(.*)', text, re.DOTALL)  # a level may hold a =
    name, value = map(str.strip, found.groups()) if found else ("", "")
    if not name or not value:
        raise argparse.ArgumentTypeError(f"{text!r} is not NAME=VALUE, such as detection=0.3")
    return name, value
