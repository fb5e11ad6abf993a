"""Time and memory of couples' steady state and Jacobians, from 200 to 2,000 asset points.

python benchmarks/scaling.py        (about 3 minutes and 8 GB)
"""

from workload import measure

POINTS = (200, 500, 1000, 2000)


def main() -> None:
    print("points  seconds      GB   time per point  memory per point  (relative to the first row)")
    runs = {points: measure("ours", points) for points in POINTS}
    first = runs[POINTS[0]]
    for points, run in runs.items():
        time, memory = (run[k] / first[k] * POINTS[0] / points for k in ("total", "gigabytes"))
        print(f"{points:6}{run['total']:9.1f}{run['gigabytes']:8.2f}{time:17.2f}{memory:18.2f}")


if __name__ == "__main__":
    main()
