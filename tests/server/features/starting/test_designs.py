"""Each starting model is fitted to data whose estimates have a closed form."""

import math

import pytest
from lsprotocol import types as lsp
from pygls.exceptions import JsonRpcException

import sgcl
from sgcl_lsp.features.starting.designs import starting_models
from tests.server.editor import EXAMPLES


def models_of(path):
    return {design.title: text for design, text in starting_models(path, path.name).items() if text}


def fit(folder, table, design, name="table.csv"):
    (folder / name).write_text(table, "utf-8")
    (folder / "model.sgcl").write_text(models_of(folder / name)[design], "utf-8")
    return sgcl.fit(folder / "model.sgcl")


def estimates(result):
    return {name: each.estimate for name, each in result.parameters.items()}


@pytest.mark.parametrize(
    "heading", ["habitat,count", '"kind ""of"" wood",größe count', "if,return", "x,x y"]
)
def test_a_regression_on_a_factor_gives_the_ratio_of_its_means(tmp_path, heading):
    rows = ["marsh,2", "wood,5", "marsh,1", "wood,7", "marsh,3", "wood,NA"] * 2
    found = estimates(fit(tmp_path, "\n".join([heading, *rows]), "Regression"))
    assert list(found.values()) == pytest.approx([math.log(2), math.log(3)], rel=1e-5)


@pytest.mark.parametrize(
    "table", ["0\n4\n2\n", "1.5,0\n1.5,4\n1.5,2\n", "n,n\n0,1.5\n4,1.5\n2,1.5\n"]
)
def test_columns_with_no_name_of_their_own_are_found_by_position(tmp_path, table):
    assert estimates(fit(tmp_path, table, "Regression")) == pytest.approx({"b0": math.log(2)}, 1e-5)


def test_counts_out_of_a_size_get_a_binomial_regression(tmp_path):
    found = estimates(fit(tmp_path, "dead,size\n1,10\n0,5\n4,5\n", "Regression"))
    assert found == pytest.approx({"b0": math.log(1 / 3)}, rel=1e-5)


WIDE = "y1,y2\n" + "1,1\n" * 4 + "1,0\n0,1\n" * 2 + "0,0\n" * 4
LONG = "site,y\n" + "".join(
    f"s{site},{seen}\n" for site, row in enumerate(WIDE.split()[1:]) for seen in row.split(",")
)


@pytest.mark.parametrize("table", [WIDE, LONG, WIDE.replace("1,1", "3,2")])
def test_occupancy_from_two_visits_in_wide_or_long_form(tmp_path, table):
    # As many are seen twice as once, so p is 2/3; and 8 of 12 are seen, which is ψ · 8/9.
    found = estimates(fit(tmp_path, table, "Occupancy"))
    assert found == pytest.approx({"b0": math.log(3), "a0": math.log(2)}, rel=1e-4)


def test_a_visit_that_was_not_made_needs_no_covariate(tmp_path):
    rows = ["2,0,1,3", "0,3,2,1", "1,1,3,2", "0,0,1,1", "4,NA,2,NA", "NA,NA,NA,NA"] * 3
    for design in ("Occupancy", "Repeated counts"):
        assert "a_wind" in fit(tmp_path, "\n".join(["y1,y2,wind1,wind2", *rows]), design).parameters


def test_repeated_counts_have_the_mean_count_as_abundance_times_detection(tmp_path):
    table = "pond,april,may,june\nA,3,2,4\nB,0,1,0\nC,7,6,8\nD,2,2,1\n"
    found = estimates(fit(tmp_path, table, "Repeated counts"))
    assert math.exp(found["b0"]) / (1 + math.exp(-found["a0"])) == pytest.approx(3, rel=1e-4)


HISTORIES = ["111"] * 4 + ["110"] * 6 + ["101"] * 2 + ["100"] * 8


@pytest.mark.parametrize(
    ("name", "table"),
    [
        ("a.csv", "ch,sex\n" + "".join(f"{each},F\n" for each in [*HISTORIES, "001"])),
        ("a.csv", "t1,t2,t3\n" + "".join(",".join(each) + "\n" for each in HISTORIES)),
        ("a.inp", "".join(f"{each} 1;\n" for each in HISTORIES)),
    ],
)
def test_capture_histories_in_each_layout(tmp_path, name, table):
    result = fit(tmp_path, table, "Capture histories", name)
    phi, p = estimates(result).values()
    chances = [(phi * p) ** 2, phi * p * (1 - phi * p), phi**2 * (1 - p) * p]
    chances.append(1 - sum(chances))
    direct = sum(n * math.log(each) for n, each in zip((4, 6, 2, 8), chances, strict=True))
    assert result.log_likelihood == pytest.approx(direct, rel=1e-6)


def test_a_yearly_series_steps_over_the_years_that_have_no_row(tmp_path):
    table = "year,count\n2001,4\n2002,8\n2004,32\n2005,64\n"
    assert estimates(fit(tmp_path, table, "Yearly series"))["growth"] == pytest.approx(2, rel=0.02)


@pytest.mark.parametrize(
    ("table", "design", "terms"),
    [
        ("abundance.csv", "Repeated counts", ["b_forest", "b_elevation", "a_wind"]),
        ("occupancy.csv", "Occupancy", ["b_habitat"]),
        ("coal.csv", "Regression", ["b_year"]),
    ],
)
def test_the_examples_tables_get_their_covariates_and_no_warning(table, design, terms):
    text = models_of(EXAMPLES / table)[design].replace(f'"{table}"', f'"{EXAMPLES / table}"')
    result = sgcl.fit(text)
    assert {name.partition("[")[0] for name in result.parameters} - {"a0", "b0"} == set(terms)
    assert not result.diagnostics


async def test_the_request_names_a_free_file_and_what_the_other_designs_need(editor, tmp_path):
    (tmp_path / "seen.csv").write_text("count\n3\n5\n")
    (tmp_path / "seen-regression.sgcl").touch()
    first, *others = await editor.request(
        "sgcl/startingModels", {"uri": (tmp_path / "seen.csv").as_uri()}
    )
    assert first["uri"] == (tmp_path / "seen-regression-2.sgcl").as_uri()
    assert [each["text"] for each in others] == [None] * 4
    assert "rising years" in others[-1]["needs"]
    with pytest.raises(JsonRpcException, match=r"none\.csv"):
        await editor.request("sgcl/startingModels", {"uri": (tmp_path / "none.csv").as_uri()})


@pytest.mark.parametrize("text", ["", "# my study", 'data d = csv("seen.csv");\n'])
async def test_a_model_with_nothing_but_a_table_offers_a_start(editor, tmp_path, text):
    (tmp_path / "seen.csv").write_text("count\n3\n5\n")
    (tmp_path / "notes.txt").write_bytes(b"\0\1 no table")
    file = editor.open(text, (tmp_path / "model.sgcl").as_uri())
    (start,) = (action for action in await file.actions() if action.edit)
    assert start.title == "New model from seen.csv: regression"
    file.apply(start.edit)
    assert (await file.fit())["parameters"][0]["estimate"] == pytest.approx(math.log(4), rel=1e-5)


async def test_the_table_itself_offers_to_create_a_model_and_is_not_checked(editor, tmp_path):
    (tmp_path / "seen.csv").write_text("count\n3\n5\n")
    uri, start = (tmp_path / "seen.csv").as_uri(), lsp.Position(0, 0)
    item = lsp.TextDocumentItem(uri, "csv", 1, "count\n3\n5\n")
    editor.client.text_document_did_open(lsp.DidOpenTextDocumentParams(item))
    params = lsp.CodeActionParams(
        lsp.TextDocumentIdentifier(uri), lsp.Range(start, start), lsp.CodeActionContext([])
    )
    (action,) = await editor.request(lsp.TEXT_DOCUMENT_CODE_ACTION, params)
    created, written = action.edit.document_changes
    assert created.uri == (tmp_path / "seen-regression.sgcl").as_uri()
    assert "observe d.count[i] ~ Poisson(" in written.edits[0].new_text
    assert uri not in editor.published
