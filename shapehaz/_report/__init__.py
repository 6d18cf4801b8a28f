"""The report."""


class Report: ...


def report() -> None: ...
