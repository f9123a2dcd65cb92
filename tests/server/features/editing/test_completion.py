import pytest
from lsprotocol import types as lsp

DECLARED = "const k = 2; data y = [1]; N ~ Poisson(1); R ~ Gamma(1, 1);\n"
CONSTANTS = {"k", "y", "len"}
DISCRETE = {
    *("Bernoulli", "Binomial", "Categorical", "Dirac", "Geometric", "NegBinomial", "Poisson"),
    *("Uniform", "UniformDisc"),
}
CONTINUOUS = {"Beta", "Exponential", "Gamma", "UniformCont"}
STATEMENTS = {
    *("observe", "if", "loop", "for", "while", "normalize", "const", "data", "return", "skip"),
    *("fail", "N", "R"),
}


async def complete(editor, text):
    file = editor.open(text)
    found = await file.ask("completion", position=file.at())
    return {item.label: item for item in found.items}


@pytest.mark.parametrize(
    ("typed", "expected"),
    [
        ("X ~ ‸", DISCRETE | CONTINUOUS),
        ("N +~ Po‸", DISCRETE | CONTINUOUS),
        ("observe 3 ~ ‸", DISCRETE),
        ("observe y[1] ∼ # why\n Bi‸\nreturn N;", DISCRETE),
        ("if N = 1 and 1 ~‸ { skip; }", DISCRETE),
        ("‸", STATEMENTS),
        ("obs‸\nLater := 1;", STATEMENTS),
        ("loop 3 { ‸ }", STATEMENTS),
        ("if N = 1 { skip; } ‸", STATEMENTS | {"else", "else if"}),
        ("if N = 1 { skip; }\nel‸", STATEMENTS | {"else", "else if"}),
        ("if N = 1 { skip; } else ‸", {"if"}),
        ("return ‸", {"N", "R"}),
        ("normalize N ‸", {"N", "R"}),
        ("N := 2 * ‸", {"N", "R"} | CONSTANTS),
        ("observe ‸", {"N", "flip", "not"} | CONSTANTS),
        ("if N < ‸", {"N"} | CONSTANTS),
        ("if N in {1, ‸", CONSTANTS),
        ("while N = 0 ‸", {"and", "or", "in", "not in", "unroll"}),
        ("X ~ Binomial(‸", {"N"} | CONSTANTS),
        ("X ~ Poisson(2 * (‸));", {"N", "R"} | CONSTANTS),
        ("X ~ Geometric(‸);", CONSTANTS),
        ("X ~ Uniform{1..‸};", CONSTANTS),
        ("for t in 1..3 { observe y[‸", {"t"} | CONSTANTS),
        ("for t in 1..3 { skip; } loop ‸", CONSTANTS),
        ("for t ‸", {"in"}),
        ("const c = len(‸", {"y"}),
        ("data z = ‸", {"csv"}),
        ("const ‸", set()),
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
