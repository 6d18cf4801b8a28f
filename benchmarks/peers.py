"""Run the peers beside us at every size: ``python -m benchmarks.peers``."""

from .contenders import TASKS, is_installed
from .measure import isolated
from .report import duration, save, subplots, write_table

SIZES = [10**power for power in range(2, 7)]
SECONDS_CAP = 30
COLORS = {"shapehaz": "C0", "npsurv": "C1", "SurPyval": "C2", "lifelines": "C3", "SciPy": "C4"}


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


def cell(result, ours):
    if result is None or isinstance(result, str):
        return result or ""
    seconds, log_likelihood, _ = result
    if result is ours:
        return f"{duration(seconds)}, {log_likelihood:.6f}"
    return f"{duration(seconds)}, {log_likelihood - ours[1]:+.1e}"


def draw(results):
    for name, column, scale, label in (("time", 0, 1, "seconds"), ("memory", 2, 2**20, "MiB")):
        figure, axes = subplots(2, 4, (12, 6), sharex=True, sharey=True)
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
        (task, workload): {
            contender: series(task, workload, contender) for contender in contenders
        }
        for task, (workloads, contenders) in TASKS.items()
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
    draw(results)


if __name__ == "__main__":
    main()
