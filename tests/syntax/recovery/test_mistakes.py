"""One mistake gives one error, on the text between « and », and hides nothing else."""

import pytest

from sgcl.common.diagnostics import Diagnostic, apply_edits
from sgcl.distributions import DISTRIBUTIONS
from sgcl.syntax import decimal_commas, parse, tokenize, tree, walk
from tests.syntax.properties import check_tree, meaning
from tests.syntax.test_parser import EVERY_FORM

LATER = "\nLast := 1;\nLast = 2;\n"


def check(marked: str, says: str) -> tuple[str, Diagnostic]:
    text = marked.replace("«", "").replace("»", "")
    (error,) = check_tree(text).diagnostics
    assert (error.code, error.severity) == ("syntax", "error")
    assert f"{text[: error.start]}«{text[error.start : error.end]}»{text[error.end :]}" == marked
    assert says in error.message
    return text, error


FIXABLE = [
    ("X ~ Poisson(3«)» # a\nY := X;", "needs a `;`", "X ~ Poisson(3); # a\nY := X;"),
    ("X := «3»\rY := X;", "line break", "X := 3;\rY := X;"),
    ("X := «3» Y := X;", "another follows", "X := 3; Y := X;"),
    ("observe X > «0»\nY ~ Dirac(1);", "needs a `;`", "observe X > 0;\nY ~ Dirac(1);"),
    ("N[1] := «3»\nN[t + 1, y[2]] ~ D;", "needs a `;`", "N[1] := 3;\nN[t + 1, y[2]] ~ D;"),
    ("X := «3»\nparam 0 < p;", "needs a `;`", "X := 3;\nparam 0 < p;"),
    ("N[1] «:=» Uniform[1, 6];", "with `~`", "N[1] ~ Uniform[1, 6];"),
    ("«skip»\nconst n = 1;", "needs a `;`", "skip;\nconst n = 1;"),
    ("X := «Y»\nif X = 1 {}", "needs a `;`", "X := Y;\nif X = 1 {}"),
    ("X ~ Dirac(3)«,» Y := X;", "ends with `;`", "X ~ Dirac(3); Y := X;"),
    ("X ~ Dirac(3)«；»\nY := X;", "ends with `;`", "X ~ Dirac(3);\nY := X;"),
    ("X «=» Poisson(3);", "with `~`", "X ~ Poisson(3);"),
    ("X «:=» Uniform{1..6};", "with `~`", "X ~ Uniform{1..6};"),
    ("X «+=» Poisson(3);", "with `+~`", "X +~ Poisson(3);"),
    ("X «<-» Poisson(3);", "with `~`", "X ~ Poisson(3);"),
    ("X «~» 2 * Y;", "write `:=`", "X := 2 * Y;"),
    ("X «=» 3;", "with `:=`", "X := 3;"),
    ("if «is.na»(y[1]) {}", "`missing`", "if missing(y[1]) {}"),
    ("X«++»;", "`+= 1`", "X+= 1;"),
    ("«X == 3»;", "`observe`", "observe X == 3;"),
    ("«3 ~» Poisson(X);", "`observe`", "observe 3 ~ Poisson(X);"),
    ("«x =» [1, 2];", "`data`", "data x = [1, 2];"),
    ("const n «:=» 1;", "with `=`", "const n = 1;"),
    ("observe X «:=» 1;", "compares with `=`", "observe X = 1;"),
    ("observe X «=<» 1;", "`<=`", "observe X <= 1;"),
    ("observe X = 1 «AND» Y = 1;", "`and`", "observe X = 1 and Y = 1;"),
    ("observe X = 1 «|» Y = 1;", "`||`", "observe X = 1 || Y = 1;"),
    ("«obsreve» X = 1;", "`observe`", "observe X = 1;"),
    ("skip; «//» a; b", "with `#`", "skip; # a; b"),
    ("«//»== a", "with `#`", "# == a"),
    ("skip; «%» a b\nskip;", "with `#`", "skip; # a b\nskip;"),
    ("«/*» a;\n} */ skip;", "`#= … =#`", "#= a;\n} =# skip;"),
    ("X := «0,5» * Y;", "decimal comma", "X := 0.5 * Y;"),
    ("X ~ Poisson«(»3;", "never closed", "X ~ Poisson(3);"),
    ("X ~ Poisson(3)«)»;", "closes nothing", "X ~ Poisson(3);"),
    ("X ~ Poisson«（»3）;", "`(`", "X ~ Poisson(3);"),
    ("X ~ Binomial(9«;» 0.5);", "separated by `,`", "X ~ Binomial(9, 0.5);"),
    ("X ~ Uniform{1«...»6};", "`..`", "X ~ Uniform{1..6};"),
    ("X ~ Pois«\xad»son(3);", "SOFT HYPHEN", "X ~ Poisson(3);"),
    ("data x = csv(«'a'», 'b');", "double quotes", 'data x = csv("a", "b");'),
    ("«for(i in 1:9)» {}", "`for i in 1..10", "for i in 1..9 {}"),
    ("«for i=1:9» {}", "`for i in 1..10", "for i in 1..9 {}"),
    ("loop 2 {\n  observe X in «{»1;\n}", "never closed", "loop 2 {\n  observe X in {1};\n}"),
    ("loop 2 «{»\n  skip;\nfail;", "never closed", "loop 2 {\n  skip;\n}\nfail;"),
    ("loop 2 «{»\r\n  skip;\r\nfail;", "never closed", "loop 2 {\r\n  skip;\r\n}\r\nfail;"),
    ("if X = 1 «{» skip; else { fail; }", "never closed", "if X = 1 { skip; } else { fail; }"),
    ("loop «2»\n  skip;\n}", "Expected `{`", "loop 2 {\n  skip;\n}"),
    ("if X = 1 {} «else»\n  skip;\n}", "Expected `{`", "if X = 1 {} else {\n  skip;\n}"),
    ("loop 2 {\n  skip;«}»\n  fail;\n}", "no `{`", "loop 2 {\n  skip;\n  fail;\n}"),
    ("if X = 1 {}; «else» {}", "right after", "if X = 1 {} else {}"),
    (
        "if X = 1 { skip } «elif» X > 2 { fail }",
        "`else if`",
        "if X = 1 { skip } else if X > 2 { fail }",
    ),
    ("if X = 1 {} «else» X = 2 {}", "`else if`", "if X = 1 {} else if X = 2 {}"),
    ("if X = 1 {} «elif» X = 2 {} else {}", "`else if`", "if X = 1 {} else if X = 2 {} else {}"),
]
UNFIXABLE = [
    ("X ~ «Poisson(3) + 1»;", "one distribution"),
    ("X := 2 «*»\nY := 3;", "missing after `*`"),
    ("X ~ Bernoulli(Y = 1 «?» 0.8 : 0.1);", "`if X = 1 then 0.8 else 0.05`"),
    ("observe 2 ~ Poisson(m) «T»[1,];", "Truncated("),
    ("observe 2 ~ Poisson(m) «T»(1, 9);", "Truncated("),
    ("X := [1, 2]«[»i];", "Only a name takes a position"),
    ("X := 1 «000»;", "operator"),
    ("X«'» := 1;", "letters, digits"),
    ("X := 1 «😀»;", "GRINNING FACE"),
    ("observe 0 < X «<» 3;", "do not chain"),
    ("«loop» := 3;", "keyword"),
    ("X ~ Bernoulli(5«%»);", "`0.05`"),
    ("param a > «0», b > 0;", "separate statements"),
    ("param a «=» 3;", "`const size"),
    ("param 0 < a «>» 1;", "same way"),
    ("param s «>» 0 ~ Normal(0, 1);", "gives the range"),
    ("«model» { X := 1; }", "no sections"),
    ("«data» { int N; }", "no sections"),
    ("data x = [1«;» 2; 3];", "separated by `,`"),
    ('data x = csv("a, "b«");»\nskip;', "no closing"),
    ("for «(»i = 0; i < 9; i++) { skip; }", "`for i in 1..10"),
    ("if (X > 0«)» Y := 1; else Y := 2;", "Expected `{`"),
    ("if X > 0«:»\n  Y := 1;", "has braces"),
    ("if X «>» { skip; } else { fail; }", "missing after `>`"),
    ('loop 2 { X := «"1; }»', "no closing"),
    ("const «n» if = 1;", "missing after `n`"),
    ("«{» skip; }", "opens a block only"),
    ("skip; «else» { fail; }", "right after"),
]


@pytest.mark.parametrize(("marked", "says", "fixed"), FIXABLE)
def test_fix(marked: str, says: str, fixed: str) -> None:
    text, error = check(marked, says)
    assert apply_edits(text, error.fixes[0].edits) == fixed
    assert not parse(fixed).diagnostics


@pytest.mark.parametrize(("marked", "says"), UNFIXABLE)
def test_no_fix_where_the_intent_is_unclear(marked: str, says: str) -> None:
    assert not check(marked, says)[1].fixes


@pytest.mark.parametrize("marked", [case[0] for case in FIXABLE + UNFIXABLE])
def test_what_follows_a_mistake_is_still_read(marked: str) -> None:
    text = marked.replace("«", "").replace("»", "") + LATER
    source = parse(text)
    assert [error.start for error in source.diagnostics[1:]] == [text.rindex("=")]
    assert meaning(source.body.statements[-2]) == meaning(parse("Last := 1").body.statements[0])


@pytest.mark.parametrize("opening", ["#=", "/*"])
def test_an_open_comment_is_not_blamed_on_the_braces_that_it_hides(opening: str) -> None:
    check(f"loop 2 {{\n  «{opening}» note\n  skip;\n}}", "comment")


def test_the_indentation_shows_which_brace_is_extra() -> None:
    check("loop 2 {\n  if X = 1 {\n    skip«}»;\n  } else {}\n  if X = 2 {}\n}", "no `{`")


def test_two_mistakes_on_one_line_are_both_reported() -> None:
    assert [error.start for error in parse("X = 1; Y ~ ;").diagnostics] == [2, 9]


def test_a_stray_else_is_reported_beside_a_missing_brace_elsewhere() -> None:
    assert [error.start for error in parse("skip;\nelse {}\nloop 2\n").diagnostics] == [6, 19]


@pytest.mark.parametrize("name", DISTRIBUTIONS)
def test_an_assignment_of_any_distribution_is_mended_to_a_draw(name: str) -> None:
    text, error = check(f"X «=» {name}(1);", "with `~`")
    assert apply_edits(text, error.fixes[0].edits) == f"X ~ {name}(1);"


def test_a_slip_is_read_as_what_was_meant() -> None:
    slips = parse("X = Poisson(3)\nY <- 0,5 * X;\nfor (i in 1:3) { observe X =< i }")
    meant = parse("X ~ Poisson(3); Y := 0.5 * X; for i in 1..3 { observe X <= i }")
    assert meaning(slips.body) == meaning(meant.body)


def test_a_broken_statement_tells_what_it_sets_and_reads() -> None:
    (broken,) = parse("X ~ Poisson(Y * );").body.statements
    assert isinstance(broken, tree.Broken)
    assert (broken.target.text, [name.text for name in broken.names]) == ("X", ["Poisson", "Y"])


def test_losing_any_one_token_gives_at_most_one_error() -> None:
    statements = sum(1 for _ in walk.statements(parse(EVERY_FORM).body))
    for token in tokenize(EVERY_FORM):
        text = f"{EVERY_FORM[: token.start]} {EVERY_FORM[token.end :]}"
        source = check_tree(text)
        assert len(source.diagnostics) <= 1, text[token.start - 20 : token.start + 20]
        assert sum(1 for _ in walk.statements(source.body)) >= statements - 1


@pytest.mark.parametrize(
    ("arguments", "fixed"),
    [("0,5", "0.5"), ("10, 0,5", "10, 0.5"), ("0,2,0,8", "0.2,0.8"), ("1, 2", "1, 2")],
)
def test_decimal_commas_among_arguments(arguments: str, fixed: str) -> None:
    text = f"X ~ D({arguments})"
    call = parse(text).body.statements[0].distribution
    assert apply_edits(text, decimal_commas(text, call.arguments)) == f"X ~ D({fixed})"
