from lsprotocol.types import SymbolKind


async def test_each_name_is_listed_once_where_it_first_appears(editor):
    file = editor.open("const k = 2;\ndata y = [1, 2];\nfor t in y { N +~ Poisson(t); }\nN := k;")
    symbols = await file.ask("documentSymbol")
    assert [(each.name, each.kind, file.quote(each.range)) for each in symbols] == [
        ("k", SymbolKind.Constant, "const k = 2;"),
        ("y", SymbolKind.Array, "data y = [1, 2];"),
        ("N", SymbolKind.Variable, "N +~ Poisson(t);"),
    ]
    assert [file.quote(each.selection_range) for each in symbols] == ["k", "y", "N"]
    assert [each.detail for each in symbols[:2]] == ["2", "2 values"]
