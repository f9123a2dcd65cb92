"""Tables, arrays of parameters and functions, while they are being written."""

import pytest
from lsprotocol import types as lsp

from tests.server.features.editing.test_tokens import tokens

TABLE = "site,count,bill length,habitat\nA,3,1.5,marsh\nB,NA,2.25,wood\nC,7,2,marsh\n"
DECLARED = """data d = csv("birds.csv");
param b[d.habitat];
for s in levels(d.site) { N[s] ~ Poisson(2); }
def rate(x, y) = exp(x + y);
"""
COLUMNS = ["site", "count", "bill length", "habitat"]


@pytest.fixture
def open_with_table(editor, tmp_path):
    (tmp_path / "birds.csv").write_text(TABLE)
    return lambda text: editor.open(DECLARED + text, (tmp_path / "model.sgcl").as_uri())


async def complete(file, **fields):
    return (await file.ask("completion", position=file.at(), **fields)).items


@pytest.mark.parametrize(
    ("typed", "expected"),
    [
        ("observe d.‸", COLUMNS),
        ("data z = (d.co‸ - 1);", COLUMNS),
        ("for row in d { observe row.‸ ~ Poisson(2); }", COLUMNS),
        ("for row in d { observe row.‸", COLUMNS),
        ("const m = mean(r.‸ for r in d);", COLUMNS),
        ('data z = d["‸"];', COLUMNS),
        ('const c = b["‸', ["marsh", "wood"]),
        ('return N["‸"];', ["A", "B", "C"]),
        ('param c[d.habitat] baseline "‸', ["marsh", "wood"]),
        ('for row in d { if row.site = "‸" { skip; } }', ["A", "B", "C"]),
        ('for row in d { if row.habitat in ["wood", "‸', ["marsh", "wood"]),
        ('const c = b["wood"‸', []),
        ("param c[1..3] ‸", ["baseline", "increasing"]),
        ("const c = other.‸", []),
    ],
)
async def test_columns_and_levels_complete(open_with_table, typed, expected):
    assert [item.label for item in await complete(open_with_table(typed))] == expected


async def test_a_column_whose_name_is_no_word_is_put_in_brackets(open_with_table):
    file = open_with_table("data z = d.bi‸;")
    file.apply([(await complete(file))[2].text_edit])
    assert file.text.endswith('data z = d["bill length"];')


async def test_the_dot_of_a_number_or_a_range_offers_nothing(open_with_table):
    context = lsp.CompletionContext(lsp.CompletionTriggerKind.TriggerCharacter, ".")
    for typed in ("const c = 0.‸", "for i in 1..‸", "for i in len(d)..‸"):
        assert not await complete(open_with_table(typed), context=context)


@pytest.mark.parametrize(
    ("typed", "said"),
    [
        (
            "for row in d { observe row.co‸unt ~ Poisson(1); }",
            "Whole numbers from 3 to 7. 3 rows, 1 missing.",
        ),
        ('const c = d["bill ‸length"][1];', "Numbers from 1.5 to 2.25. 3 rows, none missing."),
        (
            "const c = b[d.hab‸itat[1]];",
            'Text with 2 levels. 3 rows, none missing.\n\n```text\n"marsh"  2 rows',
        ),
        ('const c = ‸b["wood"];', "an array of 2 parameters"),
        ("const c = ra‸te(1, 2);", "def rate(x, y) = exp(x + y);"),
    ],
)
async def test_the_hover_says_what_a_name_holds(open_with_table, typed, said):
    assert said in await open_with_table(typed).hover()


async def test_the_definition_of_a_column_is_its_heading(open_with_table):
    file = open_with_table("for row in d { observe row.co‸unt ~ Poisson(1); }")
    (found,) = await file.ask("definition", position=file.at())
    assert found.uri.endswith("birds.csv")
    assert found.range == lsp.Range(lsp.Position(0, 5), lsp.Position(0, 10))


async def test_a_function_is_completed_described_found_and_renamed(open_with_table):
    file = open_with_table("const x = 1; X ~ Poisson(rate(x, ‸2)); return X;")
    calls = {item.label: item.insert_text for item in await complete(file)}
    assert calls["rate"] == "rate(${1:x}, ${2:y})"
    found = await file.ask("signatureHelp", position=file.at())
    assert (found.signatures[0].label, found.active_parameter) == ("rate(x, y)", 1)
    (place,) = await file.ask("definition", position=file.at("rate(x, 2"))
    assert place.range.start == file.at("rate(x, y")
    assert "rate" in [each.name for each in await file.ask("documentSymbol")]

    file.apply(await file.ask("rename", position=file.at("rate(x, 2"), new_name="growth"))
    file.apply(await file.ask("rename", position=file.at("x + y"), new_name="z"))
    assert "def growth(z, y) = exp(z + y);\nconst x = 1; X ~ Poisson(growth(x, 2));" in file.text


async def test_a_function_s_arguments_complete_before_it_is_whole(editor):
    labels = [item.label for item in await complete(editor.open("def f(first, second) = 2 * ‸"))]
    assert labels[:2] == ["first", "second"]


async def test_the_new_forms_have_their_colours(open_with_table):
    file = open_with_table("Y := if d.count[1] > 2 then 1 else 0; return Y as many;")
    kinds = {text: kind for text, kind, *_ in await tokens(file)}
    assert [kinds[word] for word in ("def", "then", "as")] == ["keyword"] * 3
    assert [kinds[word] for word in ("rate", "count", "b")] == ["function", "property", "parameter"]
