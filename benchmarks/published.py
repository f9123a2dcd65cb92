"""Models of the data that R's packages ship, which peers.R writes out and fits with them."""

from typing import NamedTuple


class Published(NamedTuple):
    peer: str
    text: str
    verb: str = "fit"
    flags: tuple[str, ...] = ()


_SALAMANDERS = """data d = csv("salamanders.csv");
param b0, b_cover; param b[d.spp] baseline "GP";
def rate(row) = exp(b0 + b[row.spp] + b_cover * row.cover);"""

PUBLISHED = {
    "mallards": Published(
        "unmarked",
        """data d = csv("mallard.csv");
        data count = d["count1".."count3"]; data date = d["date1".."date3"];
        param b0, b_elev, b_forest, a0, a_date;
        for i in 1..len(d) {
          N ~ Poisson(exp(b0 + b_elev * d.elev[i] + b_forest * d.forest[i]));
          for j in 1..3 { observe count[i, j] ~ Binomial(N, logistic(a0 + a_date * date[i, j])); }
        }""",
    ),
    "crossbills": Published(
        "unmarked",
        """data seen = csv("crossbill.csv"); param 0 < psi, gain, loss, p < 1;
        for site in seen {
          Z := flip(psi);
          for year in 0..8 {
            if year > 0 { Z := flip(if Z then 1 - loss else gain); }
            observe site[3 * year + 1..3 * year + 3] ~ Bernoulli(Z * p);
          }
        }""",
    ),
    "salamanders": Published(
        "glmmTMB",
        _SALAMANDERS
        + """param size > 0;
        for row in d { observe row.count ~ NegBinomial(mean = rate(row), size = size); }""",
    ),
    "salamanders-by-site": Published(
        "glmmTMB",
        _SALAMANDERS
        + """param sigma > 0;
        for site in levels(d.site) { U[site] ~ Normal(0, sigma); }
        for row in d { observe row.count ~ Poisson(rate(row) * exp(U[row.site])); }""",
    ),
    "herds": Published(
        "lme4",
        """data d = csv("cbpp.csv"); param b[d.period]; param sigma > 0;
        for herd in levels(d.herd) { U[herd] ~ Normal(0, sigma); }
        for row in d {
          observe row.incidence ~ Binomial(row.size, logistic(b[row.period] + U[row.herd]));
        }""",
    ),
    "mallards-sampled": Published(
        "JAGS",
        """data d = csv("mallard.csv");
        param b0, b_elev ~ Normal(0, 2); param sigma ~ HalfNormal(1); param p ~ Beta(1, 1);
        for row in d {
          U ~ Normal(0, sigma);
          N ~ Poisson(exp(b0 + b_elev * row.elev + U));
          observe row["count1".."count3"] ~ Binomial(N, p);
        }
        return p;""",
        "run",
        ("--sample",),
    ),
}
