"""Population series at real counts, to be fitted. Their data are simulated from the models."""

import numpy as np


def _long_series(years: int, size: int) -> str:
    random, counts = np.random.default_rng(1), []
    animals = random.poisson(size)
    for _ in range(years):
        counts.append(int(random.poisson(animals)))
        animals = random.binomial(animals, 0.6) + random.poisson(0.4 * size)
    return f"""data y = {counts};
param start, arrivals > 0;
param 0 < survival < 1;
N ~ Poisson(start);
for t in 1..len(y) {{
  if t > 1 {{ N ~ Binomial(N, survival); N +~ Poisson(arrivals); }}
  observe y[t] ~ Poisson(N);
}}
return N;
"""


def _young_and_adults(years: int, size: int) -> str:
    random, counts = np.random.default_rng(2), []
    young, adults = random.poisson(size, 2)
    for _ in range(years):
        counts.append([int(random.binomial(each, 0.6)) for each in (young, adults)])
        survivors = random.binomial(young, 0.35) + random.binomial(adults, 0.7)
        young, adults = random.poisson(0.86 * adults), survivors
    return f"""data young = {[each[0] for each in counts]};
data adults = {[each[1] for each in counts]};
param start, births > 0;
param 0 < s_young, s_adult < 1;
Young ~ Poisson(start);
Adults ~ Poisson(start);
for t in 1..len(young) {{
  if t > 1 {{
    Recruits ~ Binomial(Young, s_young);
    Young ~ Poisson(births * Adults);
    Adults ~ Binomial(Adults, s_adult);
    Adults += Recruits;
  }}
  observe young[t] ~ Binomial(Young, 0.6);
  observe adults[t] ~ Binomial(Adults, 0.6);
}}
return Young, Adults;
"""


def _three_ponds(years: int, size: int) -> str:
    random, counts = np.random.default_rng(3), []
    ponds = random.poisson(size, 3)
    for _ in range(years):
        counts.append(random.binomial(ponds, 0.6).tolist())
        ponds = random.binomial(ponds, 0.6)
        ponds[0] += random.poisson(0.4 * size)
        for pond in (1, 2):
            ponds[pond] += random.poisson(0.4 * ponds[pond - 1])
    data = "\n".join(
        f"data {name} = {[each[n] for each in counts]};" for n, name in enumerate("abc")
    )
    return f"""{data}
param start, arrivals, spread > 0;
param 0 < survival < 1;
A ~ Poisson(start);
B ~ Poisson(start);
C ~ Poisson(start);
for t in 1..len(a) {{
  if t > 1 {{
    A ~ Binomial(A, survival); A +~ Poisson(arrivals);
    B ~ Binomial(B, survival); B +~ Poisson(spread * A);
    C ~ Binomial(C, survival); C +~ Poisson(spread * B);
  }}
  observe a[t] ~ Binomial(A, 0.6);
  observe b[t] ~ Binomial(B, 0.6);
  observe c[t] ~ Binomial(C, 0.6);
}}
return A, B, C;
"""


POPULATIONS = {
    "100 years of counts near 10,000": _long_series(100, 10_000),
    "young and adults near 300, 20 years": _young_and_adults(20, 300),
    "three linked populations near 30, 20 years": _three_ponds(20, 30),
}
