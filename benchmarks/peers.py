"""Run the peers beside us at every size: ``python -m benchmarks.peers``."""

from typing import Any

from .contenders import TASKS, disagreement, is_installed
from .measure import isolated
from .report import duration, save, subplots, write_table

SIZES = [10**power for power in range(2, 7)]
SECONDS_CAP = 30
CONTENDERS = ("shapehaz", "npsurv", "SurPyval", "lifelines", "SciPy", "survival")
COLORS = {name: f"C{index}" for index, name in enumerate(CONTENDERS)}


def series(task, workload, contender):
    """Return the result at each size, up to the first that fails."""
    if not is_installed(contender):
        return {SIZES[0]: "skipped"}
    is_ours = contender == "shapehaz"
    results = {}
    for n in [*SIZES, 10**7] if is_ours else SIZES:
        results[n] = isolated(task, workload, contender, n, 600 if is_ours else SECONDS_CAP)
        if isinstance(results[n], str):
            break
    return results


def compared(task: str, workload: str) -> dict[str, dict[int, Any]]:
    """Return each contender's series. A fit that missed our answer has no time or memory."""
    results = {contender: series(task, workload, contender) for contender in TASKS[task][1]}
    for by_size in results.values():
        for n, result in by_size.items():
            if not isinstance(result, str):
                by_size[n] = disagreement(result[1], results["shapehaz"][n][1]) or result
    return results


def cell(result, ours):
    if result is None or isinstance(result, str):
        return result or ""
    seconds, log_likelihood, _ = result
    if result is ours:
        return f"{duration(seconds)}, {log_likelihood:.6f}"
    return f"{duration(seconds)}, {log_likelihood - ours[1]:+.1e}"


def growth(by_size: dict[int, Any]) -> str:
    large = by_size[10**7]
    return large if isinstance(large, str) else f"{large[0] / by_size[10**6][0]:.1f}"


def draw(results):
    for name, column, scale, label in (("time", 0, 1, "seconds"), ("memory", 2, 2**20, "MiB")):
        figure, axes = subplots(3, 3, (11, 9), sharex=True, sharey=True)
        for ax, ((task, workload), contenders) in zip(axes.flat, results.items(), strict=True):
            for contender, by_size in contenders.items():
                done = {n: r[column] / scale for n, r in by_size.items() if not isinstance(r, str)}
                values = [max(value, 0.1 if column else 1e-5) for value in done.values()]
                ax.loglog(list(done), values, "o-", color=COLORS[contender], label=contender)
            ax.set_title(f"{task}\n{workload}", fontsize=10)
            ax.legend(fontsize=8)
        figure.supxlabel("rows")
        figure.supylabel(label)
        save(figure, f"peers_{name}")


def main():
    results = {
        (task, workload): compared(task, workload)
        for task, (workloads, _) in TASKS.items()
        for workload in workloads
    }
    for task, (workloads, contenders) in TASKS.items():
        rows = [
            [f"`{workload}`", f"{n:,}"]
            + [cell(results[task, workload][contender].get(n), ours) for contender in contenders]
            for workload in workloads
            for n, ours in results[task, workload]["shapehaz"].items()
        ]
        write_table(
            f"peers_{task.lower().replace(' ', '_')}", ["Workload", "n", *contenders], rows
        )
    rows = [
        [task, f"`{workload}`", growth(contenders["shapehaz"])]
        for (task, workload), contenders in results.items()
    ]
    write_table("growth", ["Fit", "Workload", "Growth, at most 15"], rows)
    draw(results)


if __name__ == "__main__":
    main()
