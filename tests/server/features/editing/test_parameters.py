"""Parameters, functions and indexed variables, before any run."""

from lsprotocol.types import SymbolKind

from tests.server.models import SITES, UNKNOWN_RATE


async def test_a_parameter_is_a_name_like_any_other(editor):
    file = editor.open(UNKNOWN_RATE)
    (definition,) = await file.ask("definition", position=file.at("rate);"))
    assert definition.range.start == file.at("rate >")
    first = (await file.ask("documentSymbol"))[0]
    assert (first.name, first.kind) == ("rate", SymbolKind.TypeParameter)
    file.apply(await file.ask("rename", position=file.at("rate);"), new_name="λ"))
    assert file.text == UNKNOWN_RATE.replace("rate", "λ")


async def test_param_is_a_keyword_and_its_names_have_their_own_colour(editor):
    file = editor.open("param a; param := exp(a);")
    kinds = editor.server.semantic_tokens_provider.legend.token_types
    found = [kinds[number] for number in (await file.ask("semanticTokens/full")).data[3::5]]
    assert found == ["keyword", "parameter", "variable", "operator", "function", "parameter"]


async def test_renaming_an_indexed_variable_renames_every_element(editor):
    file = editor.open(SITES)
    file.apply(await file.ask("rename", position=file.at("N[2]"), new_name="Birds"))
    assert file.text == SITES.replace("N[", "Birds[")


async def test_hovers_on_priors_functions_and_constants_that_are_no_fractions(editor):
    file = editor.open("param a ~ Normal(0, 1);\nconst e = exp(1);\nconst p = logistic(a);")
    assert "standard deviation, not a variance" in await file.hover("Normal")
    assert "log odds" in await file.hover("logistic")
    assert "about 2.71828" in await file.hover("e =")
    assert "a function of a" in await file.hover("p =")
    assert "param a ~ Normal(0, 1);" in await file.hover("a);")
