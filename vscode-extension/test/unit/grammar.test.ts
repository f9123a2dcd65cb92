import assert from "node:assert/strict";
import { readdirSync, readFileSync } from "node:fs";
import { test } from "node:test";
import { createOnigScanner, createOnigString, loadWASM } from "vscode-oniguruma";
import { INITIAL, parseRawGrammar, Registry } from "vscode-textmate";

const GRAMMAR = "language/sgcl.tmLanguage.json";
const grammar = new Registry({
  onigLib: loadWASM(readFileSync("node_modules/vscode-oniguruma/release/onig.wasm")).then(() => ({
    createOnigScanner,
    createOnigString,
  })),
  loadGrammar: () => Promise.resolve(parseRawGrammar(readFileSync(GRAMMAR, "utf8"), GRAMMAR)),
}).loadGrammar("source.sgcl");

/** Each token that is not blank, with its innermost scope. */
async function tokens(source: string): Promise<[text: string, scope: string][]> {
  const loaded = await grammar;
  assert.ok(loaded);
  let stack = INITIAL;
  return source.split("\n").flatMap((line) => {
    const { tokens, ruleStack } = loaded.tokenizeLine(line, stack);
    stack = ruleStack;
    return tokens
      .map(({ startIndex, endIndex, scopes }): [string, string] => [
        line.slice(startIndex, endIndex).trim(),
        scopes.at(-1) ?? "",
      ])
      .filter(([text]) => text);
  });
}

/** The tokens of `source` that have this scope are just those expected. */
function check(source: string, scope: string, ...expected: string[]): void {
  test(`${scope} in ${JSON.stringify(source)}`, async () => {
    const found = (await tokens(source)).filter((token) => token[1].startsWith(scope));
    assert.deepEqual(
      found.map(([text]) => text),
      expected,
    );
  });
}

check(
  "X ~ Poisson(3); X +~ Dirac(1); X := 2; X += 1; X -= 1",
  "keyword.operator.assignment",
  "~",
  "+~",
  ":=",
  "+=",
  "-=",
);
check(
  "3 0.25 .25 2.5e1 1/3 1e-5",
  "constant.numeric",
  "3",
  "0.25",
  ".25",
  "2.5e1",
  "1",
  "3",
  "1e-5",
);
check("T ~ Uniform{1..10}", "constant.numeric", "1", "10");
check("Rate1 := 2X + 7 λ_2", "variable", "Rate1", "X", "λ_2");
check("Rate1 := 2X + 7 λ_2", "constant.numeric", "2", "7");
check("iffy := observed + ifé + loop_1", "keyword.control");
check(
  "if X ∉ {1} ∧ Y ≤ 2 { fail } else { skip }",
  "keyword",
  "if",
  "∉",
  "∧",
  "≤",
  "fail",
  "else",
  "skip",
);
check("observe X not in [1] and flip(0.5)", "keyword.operator.word", "not", "in", "and");
check("X ~ Uniform[0, 1]; Beta := MyPoisson(1) + Gamma[1]", "support.class", "Uniform");
check("X := 1; # Y ~ Poisson(1)\nZ := 2", "variable", "X", "Z");
check("#= X\nY =# Z # #=\nW", "variable", "Z", "W");
check('data d = csv("a#b.csv", "say ""x""");', "string", '"a#b.csv"', '"say ""x"""');
check('data d = csv("open\nX := 1', "variable", "d", "X");
check(
  "const a = 1; data b = [NA]; for y in b { const c = 2 }",
  "storage",
  "const",
  "data",
  "const",
);
check(
  "for y in b { for z in c {} } while X > 0 unroll 5 {}",
  "keyword.control",
  "for",
  "for",
  "while",
  "unroll",
);
check(
  "data ~ Dirac(1); for := const + unroll; observe unroll in [1]",
  "variable",
  "data",
  "for",
  "const",
  "unroll",
  "unroll",
);

check(
  "param b0, b1; param 0 < p < 1; param -1 < r; param q ~ Beta(1, 1)",
  "storage",
  "param",
  "param",
  "param",
  "param",
);
check("param := 2; param -= 1; param ~ Dirac(1); param[1] ~ Dirac(1); X := param + 1", "storage");
check(
  "const r = exp(b0 + log(x)) % max(y[i, j], sd(y))",
  "support.function",
  "exp",
  "log",
  "max",
  "sd",
);
check("exp ~ Dirac(1); log := 3 exp; const mean = 2; return missing, sum", "support.function");
check("X := 7 % 2 ^ -1", "keyword.operator.arithmetic", "%", "^", "-");
check('csv("f", "y1".."y9", missing = ["-"])', "keyword.operator.range", "..");
check('csv("f", 2, missing = ["-"]); if missing = 1 {}', "variable.parameter", "missing");
check(
  "param a ~ Normal(0, 1); param b ~ LogNormal(0, 1); param c ~ HalfNormal(1); X ~ Hypergeometric(3, 2, 1)",
  "support.class",
  "Normal",
  "LogNormal",
  "HalfNormal",
  "Hypergeometric",
);

check(
  'X := d.count + row.y1 + d["a b"].c + y[1..2] + 2.e1',
  "variable.other.property",
  "count",
  "y1",
  "c",
);
check("def rate(x) = exp(x); Y := rate(2) + def", "entity.name.function", "rate", "rate");
check(
  "def f(x) = x; enumerate N, M; def := 1; enumerate ~ Dirac(1)",
  "storage",
  "def",
  "enumerate",
);
check(
  "score 0.5; Y := if X then 1 else -1; return [k for k in 1..3] as curve;",
  "keyword.control",
  ...["score", "if", "then", "else", "return", "for", "as"],
);
check("score := then + as; Y := as * then; score ~ Dirac(then)", "keyword.control");
check(
  'param b[d.spp] baseline "GP"; param r[1..3] > 0 increasing; param increasing; X := baseline',
  "storage.modifier",
  "baseline",
  "increasing",
);
check(
  'csv("f", skip = 2, sheet = "a"); NegBinomial(mean = m, size = k)',
  "variable.parameter",
  ...["skip", "sheet", "mean", "size"],
);

test("in the examples, only brackets go without a scope", async () => {
  const files = readdirSync("../examples").filter((file) => file.endsWith(".sgcl"));
  assert.ok(files.length);
  for (const file of files) {
    for (const [text, scope] of await tokens(readFileSync(`../examples/${file}`, "utf8"))) {
      if (scope === "source.sgcl") assert.match(text, /^[\s()[\]{}]+$/, file);
    }
  }
});
