import pytest

CSV = "csv(file, columns, missing, skip, text, sheet)"


@pytest.mark.parametrize(
    ("text", "label", "active"),
    [
        ("X ~ Binomial(‸", "Binomial(n, p)", "n"),
        ("X ~ Binomial(3, ‸);", "Binomial(n, p)", "p"),
        ("X ~ Binomial(y[1], (1 + ‸", "Binomial(n, p)", "p"),
        ("X ~ Binomial(len(‸), 0.5);", "len(data)", "data"),
        ("X ~ Poisson(‸", "Poisson(λ)", "λ"),
        ("X ~ Categorical(0.1, 0.2, 0.3, ‸", "Categorical(p0, p1, …)", "…"),
        ("X ~ Uniform{1..‸};", "Uniform{m..n}", "n"),
        ("X ~ Uniform[0, ‸];", "Uniform[a, b]", "b"),
        ('data y = csv("a,b.csv", ‸', CSV, "columns"),
        ('data y = csv("a.csv", "y1".."y3"‸', CSV, "columns"),
        ("param a ~ Normal(0, ‸", "Normal(mean, sd)", "sd"),
        ("const c = exp(logit(‸", "logit(p)", "p"),
        ("if flip(‸) { skip; }", "flip(p)", "p"),
    ],
)
async def test_the_parameter_at_the_cursor(editor, text, label, active):
    file = editor.open(text)
    found = await file.ask("signatureHelp", position=file.at())
    (signature,) = found.signatures
    parameter = signature.parameters[found.active_parameter]
    name = parameter.label if isinstance(parameter.label, str) else label[slice(*parameter.label)]
    assert (signature.label, name) == (label, active)
    assert parameter.documentation


@pytest.mark.parametrize("text", ["X ~ Poisson(3)‸", "# Poisson(‸", "X := (‸", "X ~ Poisson(; ‸"])
async def test_none_outside_a_call(editor, text):
    file = editor.open(text)
    assert await file.ask("signatureHelp", position=file.at()) is None
