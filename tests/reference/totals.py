"""Random programs that add up counts over sites, which may or may not be independent."""

from fractions import Fraction

from hypothesis import reject

from tests.reference import generator as g
from tests.reference import programs as p

TOTAL = "T"


class TotalGenerator(g.Generator):
    def model(self):
        try:
            return self.sites()
        except g.Invalid:  # a site's statements are written knowing only its own variables
            reject()

    def sites(self):
        self.names, self.reals, self.counts = ("X", "Y"), 0, min(self.counts, 2)
        body = []
        for _ in range(self.pick((2, 3, 4))):
            fresh = self.names[: self.pick((1, 1, 2))]  # any other ties this site to the last
            body += [p.Draw(name, self.law({}, prior=True)) for name in fresh]
            body += self.within_site(body, fresh)
            body.append(self.addition(self.pick(fresh), g.kinds_after(body, {})))
            body += self.within_site(body, fresh)
        if self.pick((False, False, True)):
            body += self.block(g.kinds_after(body, {}), 1, 1)
        return p.Model(body, self.pick((TOTAL, TOTAL, TOTAL, "X")))

    def within_site(self, body, fresh):
        kinds = g.kinds_after(body, {})
        seen = self.pick((fresh, fresh, fresh, self.names, (*fresh, TOTAL)))
        known = {name: kinds[name] for name in seen if name in kinds}
        return self.block(known, 1, self.pick((1, 0, 2)))

    def addition(self, name, kinds):
        thinned = p.Draw(TOTAL, p.Law("Binomial", (name, Fraction(1, 3))), adds=True)
        added = p.Assign(TOTAL, ((self.pick((Fraction(1), Fraction(2))), name),), adds=True)
        return self.pick((added, added, thinned)) if kinds[name].integer else added
