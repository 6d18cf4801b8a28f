"""The laws, ranked."""


def rank_laws() -> None: ...
