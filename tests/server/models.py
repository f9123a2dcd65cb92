"""Models whose answers have closed forms."""

# Thinning: X − 2 is Poisson(18), so X has mean 20 and variance 18. The evidence is 2·e⁻².
ANIMALS = """X ~ Poisson(20);
observe 2 ~ Binomial(X, 0.1);
return X;
"""

# Conjugacy: R is Gamma(2 + 3 + 5, 1 + 2) at the end, and Gamma(2 + 3, 1 + 1) in between.
RATE = """R ~ Gamma(2, 1);
observe 3 ~ Poisson(R);
observe 5 ~ Poisson(R);
return R;
"""

# After pass k, N is Poisson(2·k).
STEPS = """N := 0;
loop 3 {
  N +~ Poisson(2);
}
return N;
"""

# Bayes' rule: the coin is 1 with chance (1/4 · 9/10) / (1/4 · 9/10 + 3/4 · 1/10) = 3/4.
COIN = """C ~ Bernoulli(1/4);
if C = 1 {
  observe flip(9/10);
} else {
  observe flip(1/10);
}
return C;
"""

# The estimate is the mean count, 4, with standard error √(4/3). Given it, X is Poisson(4).
UNKNOWN_RATE = """param rate > 0;
data y = [3, 5, 4];
for count in y { observe count ~ Poisson(rate); }
X ~ Poisson(rate);
return X;
"""

# Conjugacy: the rate is Gamma(2 + 12, 1 + 3), so X has mean 3.5 and variance 3.5 + 0.875.
RATE_WITH_PRIOR = UNKNOWN_RATE.replace("rate > 0", "rate ~ Gamma(2, 1)")

# Thinning, site by site: N[i] − y[i] is Poisson(8).
SITES = """data y = [1, 4, 2];
for i in 1..3 {
  N[i] ~ Poisson(10);
  observe y[i] ~ Binomial(N[i], 0.2);
}
return N[2];
"""
