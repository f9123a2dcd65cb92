"""Runs every example through the installed package. It fails on any error or internal fault."""

import sys
import tempfile
from pathlib import Path

from sgcl.analysis.check import check
from sgcl.cli.main import execute
from sgcl.syntax import parse

failed = []
with tempfile.TemporaryDirectory() as folder:
    outputs = ("--json", f"{folder}/result.json", "--plot", f"{folder}/result.svg")
    for model in sorted((Path(__file__).parents[2] / "examples").glob("*.sgcl")):
        parameters = check(parse(model.read_text("utf-8")), folder=model.parent).parameters
        verb = "run" if all(each.prior for each in parameters) else "fit"
        if execute([verb, str(model), *outputs]):
            failed.append(model.name)
sys.exit(f"These examples failed: {', '.join(failed)}" if failed else 0)
