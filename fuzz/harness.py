"""What the fuzzers share: a corpus that starts from the examples, and a dictionary."""

import sys
from collections.abc import Callable, Iterable
from pathlib import Path

import atheris

ROOT = Path(__file__).resolve().parent.parent
MODEL_WORDS = """
    observe skip fail return if else loop while unroll normalize for in const data not and or
    ~ +~ := += -= = == != <= >= <- .. ^ ** && || # #= =# // /* */ " ∼ − × ∈ ∉ ≠ ≤ ¬ ∧ ∨ “ ” é ﬁ
    0 1 2 0.5 1/3 1e3 1e-30 0,5 NA len( csv( flip( Dirac( Bernoulli( Categorical( Binomial(
    NegBinomial( Geometric( Poisson( Exponential( Gamma( Beta( UniformDisc( UniformCont( Uniform(
    Uniform{ Uniform[ Hypergeometric( Normal( LogNormal( HalfNormal( param % ][ [[ ]] "a".."b"
    missing( missing= sum( mean( sd( min( max( exp( log( sqrt( logistic( logit( abs( floor( elif
"""


def sample_models() -> list[bytes]:
    paths = [*ROOT.glob("examples/*.sgcl"), *ROOT.glob("tests/syntax/*.sgcl")]
    whole = [path.read_bytes() for path in sorted(paths)]
    return whole + [part for model in whole for part in model.split(b"\n\n")]


def run(
    name: str,
    check: Callable[[bytes], None],
    seeds: Iterable[bytes],
    words: Iterable[str],
    mutate: Callable[[bytes, int, int], bytes] | None = None,
) -> None:
    """Fuzz `check`. The corpus and the findings are kept in .cache/fuzz/NAME."""
    folder = ROOT / ".cache" / "fuzz" / name
    corpus = folder / "corpus"
    corpus.mkdir(parents=True, exist_ok=True)
    for number, seed in enumerate(seeds):
        (corpus / f"seed-{number}").write_bytes(seed)
    dictionary = folder / "dictionary"
    escaped = ("".join(f"\\x{byte:02x}" for byte in word.encode()) for word in words)
    dictionary.write_text("".join(f'"{word}"\n' for word in escaped))
    defaults = [
        f"-dict={dictionary}",
        f"-artifact_prefix={folder}/",
        "-max_total_time=600",
        "-max_len=600",
        "-timeout=60",
        "-print_final_stats=1",
    ]
    given = sys.argv[1:]
    inputs = [] if any(not argument.startswith("-") for argument in given) else [str(corpus)]
    options = {"custom_mutator": mutate} if mutate else {}
    atheris.Setup([sys.argv[0], *defaults, *given, *inputs], check, **options)
    atheris.Fuzz()
