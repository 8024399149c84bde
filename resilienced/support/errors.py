"""Mistakes of the operator's, as opposed to bugs of ours. Their text is fit to show as it is."""

from typing import NamedTuple, Self


class Problem(NamedTuple):
    """One thing that is wrong with an input: where it is, what is wrong there, and what to do about it."""

    place: str
    """A file with its line, an address or a setting. It is empty if the cause says where."""
    cause: str
    remedy: str

    def __str__(self) -> str:
        return (self.place and f"{self.place}: ") + self.cause + (self.remedy and f"; {self.remedy}")


class InputError(ValueError):
    """A file or setting cannot be used. `problems` has a line for each problem, and `details` has their fields."""

    def __init__(self, *problems: Problem | str) -> None:
        super().__init__(*map(str, problems))
        self.problems = list(map(str, problems))
        self.details = [Problem("", each, "") if isinstance(each, str) else each for each in problems]

    @classmethod
    def at(cls, place: object, cause: str, remedy: str) -> Self:
        """Make an error of one problem."""
        return cls(Problem(str(place), cause, remedy))

    def __str__(self) -> str:
        return "\n".join(self.problems)


class NotFound(LookupError):
    """A name that matches nothing in the topology, or more than one thing."""


class Ambiguous(NotFound):
    """A name that fits several things."""


class Refused(Exception):
    """A request that was understood and not carried out."""
