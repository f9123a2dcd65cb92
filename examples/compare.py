"""Did the rate of coal-mining disasters change? Compare two models by their evidence."""

import math
from pathlib import Path

import sgcl

examples = Path(__file__).parent
change = sgcl.infer(examples / "switchpoint.sgcl")
steady = sgcl.infer(examples / "steady-rate.sgcl")

print(f"log evidence, one change:  {change.log_evidence:.3f}")
print(f"log evidence, steady rate: {steady.log_evidence:.3f}")
print(f"Bayes factor for a change: {math.exp(change.log_evidence - steady.log_evidence):.3g}")
