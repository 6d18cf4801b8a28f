"""Contrasts of groups."""


class GroupComparison: ...


def compare_groups() -> None: ...
