"""The user's settings. docs/editors.md describes them."""

import json
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, replace
from typing import Any, Literal, NamedTuple, get_args

from sgcl.common.wording import nearest, shortened
from sgcl.results import Options

AutoRun = Literal["manual", "afterRun", "onSave", "always"]

_MEGABYTE = 1 << 20
_DEFAULTS = Options()


@dataclass(frozen=True)
class Settings:
    auto_run: AutoRun = "afterRun"
    hints_as_diagnostics: bool = False
    strict: bool = False
    rational: bool = False
    precision: int | None = None
    bounds: bool = False
    unroll: int | None = None
    with_uncertainty: bool = False
    sample: bool = False
    draws: int = _DEFAULTS.draws
    seed: int = _DEFAULTS.seed
    time_limit: float = _DEFAULTS.time_limit
    memory_limit: float = _DEFAULTS.memory_limit // _MEGABYTE

    def options(self, *, fit: bool) -> Options:
        return Options(
            fit=fit,
            sites=True,
            rational=self.rational,
            precision=self.precision,
            bounds=self.bounds,
            with_uncertainty=self.with_uncertainty and fit,
            sample=self.sample and not fit,
            draws=self.draws,
            seed=self.seed,
            time_limit=self.time_limit,
            memory_limit=int(self.memory_limit * _MEGABYTE),
        )


class _Key(NamedTuple):
    field: str
    accepts: Callable[[Any], bool]
    expected: str


def _is_positive(value: object) -> bool:
    return type(value) in (int, float) and isinstance(value, int | float) and 0 < value < 1e9


def _is_whole(least: int) -> Callable[[Any], bool]:
    return lambda value: type(value) is int and value >= least


def _switch(field: str) -> _Key:
    return _Key(field, lambda value: isinstance(value, bool), "true or false")


_KEYS = {
    "autoRun": _Key(
        "auto_run", get_args(AutoRun).__contains__, "one of " + ", ".join(get_args(AutoRun))
    ),
    "hintsAsDiagnostics": _switch("hints_as_diagnostics"),
    "strict": _switch("strict"),
    "rational": _switch("rational"),
    "precision": _Key("precision", _is_whole(1), "a whole number of bits, 1 or more"),
    "bounds": _switch("bounds"),
    "unroll": _Key("unroll", _is_whole(0), "a whole number of passes"),
    "withUncertainty": _switch("with_uncertainty"),
    "sample": _switch("sample"),
    "draws": _Key("draws", _is_whole(1), "a whole number of draws, 1 or more"),
    "seed": _Key("seed", _is_whole(0), "a whole number, 0 or more"),
    "timeLimit": _Key("time_limit", _is_positive, "a number of seconds between 0 and 1e9"),
    "memoryLimit": _Key("memory_limit", _is_positive, "a number of megabytes between 0 and 1e9"),
}


def read_settings(
    section: object, base: Settings, others: Collection[str] = ()
) -> tuple[Settings, list[str]]:
    """`base` with what the section sets, and a complaint about each entry that cannot be used.

    The keys in `others` are left alone, and so is a nested section, which is an editor's own.
    """
    if not isinstance(section, Mapping):
        return base, []
    if isinstance(section.get("sgcl"), Mapping):
        section = section["sgcl"]
    values, complaints = {}, []
    for name, value in section.items():
        key = _KEYS.get(name)
        if key is None:
            if name not in others and not isinstance(value, Mapping):
                meant = nearest(name, _KEYS)
                advice = f"Did you mean sgcl.{meant}?" if meant else f"They are {', '.join(_KEYS)}."
                complaints.append(f"sgcl.{shortened(name)} is none of the settings. {advice}")
        elif value is None:
            values[key.field] = getattr(Settings(), key.field)
        elif key.accepts(value):
            values[key.field] = value
        else:
            shown = json.dumps(value)[:40]
            complaints.append(f"sgcl.{name} is ignored: it must be {key.expected}, not {shown}.")
    return replace(base, **values), complaints
