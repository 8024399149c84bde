"""These exceptions report the operator's mistakes, as opposed to our bugs. Their text is fit to show as it is."""

from typing import NamedTuple, Self


class Problem(NamedTuple):
    """A Problem is one thing that is wrong with an input: where it is, what is wrong, and what to do about it."""

    place: str
    """This is a file with its line, an address or a setting. It is empty if the cause says where."""
    cause: str
    remedy: str

    def __str__(self) -> str:
        return (self.place and f"{self.place}: ") + self.cause + (self.remedy and f"; {self.remedy}")


class InputError(ValueError):
    """A file or setting cannot be used. `problems` has a line for each problem, and `details` has their fields."""

    __slots__ = ("details",)  # So `vars(error)` is still fit for JSON.

    def __init__(self, *problems: Problem | str) -> None:
        super().__init__(*map(str, problems))
        self.problems = list(map(str, problems))
        self.details = [Problem("", each, "") if isinstance(each, str) else each for each in problems]

    @classmethod
    def at(cls, place: object, cause: str, remedy: str) -> Self:
        """Make an error of one problem."""
        return cls(Problem(str(place), cause, remedy))

    def about(self, subject: str = "", place: str = "") -> "InputError":
        """Give an error a place, and a subject if its cause lacks one, as "is not a speed" does."""
        return InputError(*(Problem(place, f"{subject} {each.cause}".lstrip(), each.remedy) for each in self.details))

    def __reduce__(self) -> tuple[type[Self], tuple[Problem, ...]]:
        return type(self), tuple(self.details)

    def __str__(self) -> str:
        return "\n".join(self.problems)


class NotFound(LookupError):
    """A name matches nothing in the topology, or more than one thing."""


class Ambiguous(NotFound):
    """A name matches several things."""


class Refused(Exception):
    """A request was understood, but it was not carried out."""
