MODEL = """# one
# two
data y = [
  1,
];
if flip(0.5) { # not folded with the next
  # comment
  loop 2 { skip; }
} else {
  #= a
     b =#
  skip;
}
"""


async def test_blocks_long_statements_and_comments_fold(editor):
    folds = await editor.open(MODEL).ask("foldingRange")
    assert [(fold.start_line, fold.end_line, fold.kind) for fold in folds] == [
        (0, 1, "comment"),
        (2, 4, None),
        (5, 7, None),
        (8, 11, None),
        (9, 10, "comment"),
    ]
