from sgcl.common.diagnostics import Diagnostic, Edit, Fix
from sgcl.presentation.excerpts import Layout, excerpts

TEXT = "P ~ Beta(1, 1);\nobserve 3 ~ Poison(P);\n"


def shown(message, *fixes):
    diagnostic = Diagnostic("code", "error", message, 28, 34, fixes=fixes)
    return list(excerpts([diagnostic], TEXT, "m.sgcl", Layout()))[4:-1]


def test_a_quick_fix_is_advice_with_the_lines_that_it_writes():
    fix = Fix("Make `P` a parameter", (Edit(0, 0, "param "),))
    assert shown("Not so.", fix) == ["  fix: Make `P` a parameter", "    + │ param P ~ Beta(1, 1);"]


def test_a_fix_that_the_message_gives_is_not_repeated():
    assert shown("Did you mean `Poisson`?", Fix("Replace", (Edit(28, 34, "Poisson"),))) == []


def test_code_in_a_message_stays_on_one_line():
    diagnostic = Diagnostic("code", "error", "Some words, " * 7 + "`observe N <= 100;`.", 0, 0)
    assert "  `observe N <= 100;`." in excerpts([diagnostic], "", "m.sgcl", Layout())
