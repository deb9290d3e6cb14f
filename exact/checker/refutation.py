"""How the checker says no."""


class Refuted(Exception):
    """The certificate does not prove its claim."""


def require(condition: bool, reason: str) -> None:
    if not condition:
        raise Refuted(reason)
