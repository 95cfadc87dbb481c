"""One issuer's chances, from its notch and its last move. For the pipeline: nothing is public."""

__all__: list[str] = []
