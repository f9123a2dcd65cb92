"""Simulates the data of the examples that have unknown parameters.

Run it to write their CSV files again, beside this script or into the folder that you name.
"""

import csv
import sys
from pathlib import Path

import numpy as np

SEED = 2024


def logistic(x):
    return 1 / (1 + np.exp(-x))


def visits(name, table, missed=None):
    """One column for each visit. A visit that was missed is NA."""
    cells = table.astype(object)
    if missed is not None:
        cells[missed] = "NA"
    return {f"{name}{visit}": column for visit, column in enumerate(cells.T, 1)}


def abundance(random, sites=150):
    forest = random.uniform(0, 1, sites).round(2)
    elevation = random.uniform(200, 1400, sites).round().astype(int)
    wind = random.randint(0, 6, (sites, 3))
    birds = random.poisson(np.exp(1 + 1.2 * forest - 0.001 * elevation))
    counts = random.binomial(birds[:, None], logistic(0.8 - 0.4 * wind))
    missed = random.uniform(size=counts.shape) < 0.04
    return {
        "forest": forest,
        "elevation": elevation,
        **visits("count", counts, missed),
        **visits("wind", wind, missed),
    }


def occupancy(random, sites=120):
    habitat = random.choice(["marsh", "meadow"], sites)
    occupied = random.binomial(1, np.where(habitat == "marsh", 0.75, 0.3))
    heard = random.binomial(occupied[:, None], 0.4, (sites, 4))
    missed = random.uniform(size=heard.shape) < 0.05
    return {"habitat": habitat, **visits("night", heard, missed)}


def open_population(random, sites=150, years=5):
    animals = [random.poisson(2, sites)]
    for _ in range(years - 1):
        animals.append(random.binomial(animals[-1], 0.8) + random.poisson(1.5, sites))
    return visits("year", random.binomial(np.transpose(animals), 0.7))


def distance(random, sites=120):
    """Each bird has a place in the circle, and is heard or not."""
    scrub = random.uniform(0, 1, sites).round(2)
    counts = []
    for birds in random.poisson(np.exp(1.5 + 0.8 * scrub)):
        metres = 200 * np.sqrt(random.uniform(size=birds))
        heard = random.uniform(size=birds) < np.exp(-(metres**2) / (2 * 70**2))
        counts.append(np.histogram(metres[heard], 4, (0, 200))[0])
    return {"scrub": scrub, **visits("band", np.array(counts))}


def dynamic_occupancy(random, sites=200):
    occupied = [random.binomial(1, 0.4, sites)]
    for _ in range(3):
        occupied.append(random.binomial(1, np.where(occupied[-1], 0.7, 0.2)))
    chances = np.transpose(occupied) * [0.4, 0.5, 0.6, 0.7]
    seen = random.binomial(1, chances.repeat(3, axis=1))
    return visits("visit", seen, random.uniform(size=seen.shape) < 0.05)


def hurdle(random, sites=240):
    shade, soil = random.uniform(0, 1, sites).round(2), random.randint(0, 3, sites)
    rates, counts = np.exp(1 + np.array([0, -0.7, 0.4])[soil]), np.zeros(sites, int)
    while not counts.all():
        counts = np.where(counts, counts, random.poisson(rates))
    counts *= random.binomial(1, logistic(0.5 - 1.5 * shade))
    return {"shade": shade, "soil": np.array(["chalk", "clay", "sand"])[soil], "count": counts}


def site_effects(random, sites=80):
    rock = random.uniform(0, 1, sites).round(2)
    lizards = random.poisson(np.exp(1 + 0.8 * rock + random.normal(0, 0.6, sites)))
    return {"rock": rock, **visits("count", random.binomial(lizards[:, None], 0.6, (sites, 4)))}


def write(folder):
    for name, simulate in (
        ("abundance", abundance),
        ("occupancy", occupancy),
        ("open-population", open_population),
        ("distance", distance),
        ("dynamic-occupancy", dynamic_occupancy),
        ("hurdle", hurdle),
        ("site-effects", site_effects),
    ):
        # Unlike its successors, this generator gives the same numbers in every version of numpy.
        columns = simulate(np.random.RandomState(SEED))
        with (folder / f"{name}.csv").open("w", newline="") as file:
            table = csv.writer(file, lineterminator="\n")
            table.writerow(["site", *columns])
            for site, row in enumerate(zip(*columns.values(), strict=True), 1):
                table.writerow([site, *row])


if __name__ == "__main__":
    write(Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).parent)
