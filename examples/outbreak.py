"""Scans an epidemic's infectivity on several threads, and draws the chance of a large outbreak."""

from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import quasileap

model = quasileap.load(Path(__file__).with_name("sir.ant"))

# A Dask client in place of the pool spreads the points over a cluster, and gives the same bits.
with ThreadPoolExecutor() as executor:
    chance = model.estimate(
        30, "R > 100", tolerance=0.02, scan={"infectivity": "1e-4:3e-4:9"}, executor=executor
    )

print(chance)
chance.plot().save("outbreak.svg")
