import pytest
from pygls.exceptions import JsonRpcException


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("‸X ~ Poisson(1); Y := 2 X; # X", "größe ~ Poisson(1); Y := 2 größe; # X"),
        ("e\u0301 := 1; return ‸é;", "größe := 1; return größe;"),
        (
            "for t in 1..2 { X += ‸t; } for t in 1..2 { X += t; }",
            "for größe in 1..2 { X += größe; } for t in 1..2 { X += t; }",
        ),
        ("data ‸y = [1]; X := y[len(y)];", "data größe = [1]; X := größe[len(größe)];"),
    ],
)
async def test_rename(editor, text, expected):
    file = editor.open(text)
    assert await file.ask("prepareRename", position=file.at())
    file.apply(await file.ask("rename", position=file.at(), new_name="größe"))
    assert file.text == expected


@pytest.mark.parametrize("name", ["Y", "k", "t", "observe", "2x", "a b", ""])
async def test_a_name_that_would_change_the_model_is_refused(editor, name):
    file = editor.open("const k = 1; ‸X := k; Y := 1; for t in 1..2 { Y += X; }")
    with pytest.raises(JsonRpcException, match=f"`{name}`"):
        await file.ask("rename", position=file.at(), new_name=name)


async def test_a_distribution_cannot_be_renamed(editor):
    file = editor.open("X ~ ‸Poisson(1);")
    assert await file.ask("prepareRename", position=file.at()) is None
