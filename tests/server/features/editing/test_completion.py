import pytest
from lsprotocol import types as lsp

DECLARED = "const k = 2; data y = [1]; N ~ Poisson(1); R ~ Gamma(1, 1);\n"
CONSTANTS = {
    *("k", "y", "len", "sum", "mean", "sd", "min", "max"),
    *("exp", "log", "sqrt", "logistic", "logit", "abs", "floor", "ceil"),
    *("pnorm", "erf", "sin", "cos", "levels"),
}
PRIORS = {"Beta", "Gamma", "Exponential", "UniformCont", "Normal", "LogNormal", "HalfNormal"}
PRIORS |= {"Cauchy", "HalfCauchy", "StudentT", "Logistic", "InverseGamma"}
DISCRETE = {
    *("Bernoulli", "Binomial", "Categorical", "Dirac", "Geometric", "NegBinomial", "Poisson"),
    *("Uniform", "UniformDisc", "Hypergeometric", "BetaBinomial", "Multinomial", "Truncated"),
}
CONTINUOUS = {"Beta", "Exponential", "Gamma", "UniformCont"}
STATEMENTS = {
    *("observe", "if", "loop", "for", "while", "normalize", "const", "data", "return", "skip"),
    *("fail", "score", "param", "def", "enumerate", "N", "R"),
}


async def complete(editor, text):
    file = editor.open(text)
    found = await file.ask("completion", position=file.at())
    return {item.label: item for item in found.items}


@pytest.mark.parametrize(
    ("typed", "expected"),
    [
        ("X ~ ‸", DISCRETE | CONTINUOUS | {"Normal"}),
        ("N +~ Po‸", DISCRETE | CONTINUOUS),
        ("observe 3 ~ ‸", DISCRETE),
        ("observe y[1] ∼ # why\n Bi‸\nreturn N;", DISCRETE),
        ("if N = 1 and 1 ~‸ { skip; }", DISCRETE),
        ("‸", STATEMENTS),
        ("obs‸\nLater := 1;", STATEMENTS),
        ("loop 3 { ‸ }", STATEMENTS - {"param", "def", "enumerate"}),
        ("if N = 1 { skip; } ‸", STATEMENTS | {"else", "else if"}),
        ("if N = 1 { skip; }\nel‸", STATEMENTS | {"else", "else if"}),
        ("if N = 1 { skip; } else ‸", {"if"}),
        ("return ‸", {"N", "R", "sum"}),
        ("return N ‸", {"as"}),
        ("return sum(‸", {"N", "R", "y"}),
        ("enumerate ‸", {"N", "R"}),
        ("X ~ Truncated(‸", DISCRETE),
        ("normalize N ‸", {"N", "R"}),
        ("N := 2 * ‸", {"N", "R"} | CONSTANTS),
        ("observe ‸", {"N", "flip", "missing", "not"} | CONSTANTS),
        ("if N < ‸", {"N"} | CONSTANTS),
        ("if N in {1, ‸", CONSTANTS),
        ("while N = 0 ‸", {"and", "or", "in", "not in", "unroll"}),
        ("X ~ Binomial(‸", {"N"} | CONSTANTS),
        ("X ~ Poisson(2 * (‸));", {"N", "R"} | CONSTANTS),
        ("X ~ UniformDisc(‸);", CONSTANTS),
        ("X ~ Uniform{1..‸};", CONSTANTS),
        ("for t in 1..3 { observe y[‸", {"t"} | CONSTANTS),
        ("for t in 1..3 { skip; } loop ‸", {"N"} | CONSTANTS),
        ("for t ‸", {"in"}),
        ("const c = len(‸", {"y"}),
        ("data z = ‸", {"csv", "histories"} | CONSTANTS),
        ("const ‸", set()),
        ("param ‸", set()),
        ("param a, ‸", set()),
        ("param a > ‸", CONSTANTS),
        ("param a, b ~ ‸", PRIORS),
        ("param ~ ‸", DISCRETE | CONTINUOUS | {"Normal"}),
        ("param a; param b ~ Normal(‸", {"a"} | CONSTANTS),
        ("param a; const c = exp(‸", {"a"} | CONSTANTS),
        ("param a; X ~ Poisson(exp(‸", {"a", "N", "R"} | CONSTANTS),
        ("param a; X ~ Binomial(‸", {"N"} | CONSTANTS),
        ("param a; if N < ‸", {"N"} | CONSTANTS),
        ("param a; return N, ‸", {"a", "N", "R", "sum"}),
        ("B ~ Bernoulli(0.5); X ~ Hypergeometric(9, ‸", {"B"} | CONSTANTS),
        ("for t in 1..3 { M[‸", {"t"} | CONSTANTS),
        ("const c = mean(‸", {"y"}),
        ("N := 1‸", set()),
        ("# X ~ ‸", set()),
        ("#= X ~ ‸ =#", set()),
    ],
)
async def test_completion_knows_its_place(editor, typed, expected):
    assert set(await complete(editor, DECLARED + typed)) == expected


async def test_snippets_and_documentation(editor):
    item = (await complete(editor, "X ~‸"))["Binomial"]
    assert item.insert_text == " Binomial(${1:n}, ${2:p})"
    assert item.insert_text_format == lsp.InsertTextFormat.Snippet
    assert "number of trials" in item.documentation.value
    assert (await complete(editor, "lo‸"))["loop"].insert_text == "loop ${1:10} {\n\t$0\n}"


async def test_arguments_that_are_there_are_not_inserted_again(editor):
    assert (await complete(editor, "X ~ Poi‸(3);"))["Poisson"].insert_text is None
