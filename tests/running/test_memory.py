"""The whole command stays within its memory limit and a tenth, whatever fills the memory."""

import json
import subprocess
import sys

import pytest

from tests.running.test_reading import long_to_parse

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="reads the size of the process")

# The real rate keeps it from going by windows.
WIDE = """R ~ Gamma(900, 1); A ~ Poisson(R); B ~ Poisson(900);
loop 3 { B +~ Binomial(A, 0.1); observe 450 ~ Binomial(A, 0.5); observe 500 ~ Binomial(B, 0.5); }
return B;"""
LONG_FRACTIONS = """P ~ UniformCont(0, 0.02); N ~ Binomial(100000, P);
observe 12 ~ Binomial(N, 0.5); observe 13 ~ Binomial(N, 0.5); return P;"""
WIDE_WINDOWS = """enumerate A, B, C; A ~ Poisson(900); B ~ Poisson(900); C ~ Poisson(900);
observe A * B > C * C; return A;"""
TWO_DRAWS = """A ~ Exponential(2); B ~ Exponential(5);
S := A + B; observe 3 ~ Poisson(S); return S;"""


@pytest.mark.parametrize(
    ("text", "flags", "said"),
    [
        (long_to_parse, [], "the memory limit of 200 MB"),
        (lambda: WIDE, [], "the memory limit of 200 MB"),
        (lambda: LONG_FRACTIONS, ["--rational"], "the memory limit of 200 MB"),
        (lambda: TWO_DRAWS, ["--precision", "500"], "pass the time or memory limit"),
        (lambda: WIDE_WINDOWS, [], "would be worked out together"),
    ],
    ids=["reading", "tables", "fractions", "densities", "windows"],
)
def test_the_peak_is_within_the_limit_and_a_tenth(tmp_path, text, flags, said):
    (path := tmp_path / "large.sgcl").write_text(text())
    # The peak that `wait4` reports would include this process's own, from before the `exec`.
    script = (
        "import atexit, sys; from sgcl.cli.main import main;"
        "atexit.register(lambda: sys.stderr.write(open('/proc/self/status').read())); main()"
    )
    command = [sys.executable, "-c", script, "run", path, "--memory-limit", "200", "--json", "-"]
    done = subprocess.run(command + flags, capture_output=True, text=True, check=False)
    assert any(said in each["message"] for each in json.loads(done.stdout)["diagnostics"])
    assert int(done.stderr.split("VmHWM:")[1].split()[0]) < 220 * 1024
