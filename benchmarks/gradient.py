"""Prints the seconds that one gradient takes from Python: python -m benchmarks.gradient MODEL"""

import sys
from timeit import repeat

import sgcl

_CALLS = 20


def main() -> None:
    likelihood = sgcl.likelihood(sys.argv[1])
    point = [0.4 if low == 0 else 0.0 for low, _ in likelihood.ranges]
    best = min(repeat(lambda: likelihood.gradient(point), number=_CALLS))
    print(f"seconds {best / _CALLS:.9f}")


if __name__ == "__main__":
    main()
