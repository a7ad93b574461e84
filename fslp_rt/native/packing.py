"""Names for the parts of a flat vector, such as a compiled function's argument."""


class Packing:
    """Hands out consecutive places, so that no offset is written by hand."""

    def __init__(self) -> None:
        self.size = 0

    def entry(self) -> int:
        self.size += 1
        return self.size - 1

    def block(self, size: int) -> slice:
        self.size += size
        return slice(self.size - size, self.size)
