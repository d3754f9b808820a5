"""The names of a study's parts. Apart from the plan, which is slow to import."""

MODELS = ("exponential", "shot", "extended")


def rate_name(rate: float) -> str:
    return f"{rate:.12g}"
