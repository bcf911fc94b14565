"""What reading a folder has to tell: notes, cautions, and problems, which are all told at once."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from itertools import groupby

from ibm.study.error_messages import Mistake
from ibm.support.errors import UserError


@dataclass
class Findings:
    table: str  # of the stock file, as the user wrote it
    notes: list[str] = field(default_factory=list)
    cautions: list[str] = field(default_factory=list)
    problems: list[UserError] = field(default_factory=list)

    @property
    def keys_at_fault(self) -> set[str]:
        return {problem.key[-1] for problem in self.problems if isinstance(problem, Mistake)}

    def take(self, others: "Findings") -> None:
        self.notes += others.notes
        self.cautions += others.cautions
        self.problems += others.problems

    def key(self, name: str) -> str:
        return f"`{self.table}.{name}`"

    def problem(self, text: str, key: str | None = None) -> None:
        self.problems.append(UserError(text) if key is None else Mistake((self.table, key), text))

    def refusal(self) -> UserError:
        if len(self.problems) == 1:
            return self.problems[0]
        listed = "".join(f"\n- {problem}" for problem in self.problems)
        return Mistake((self.table,), f"the files have {len(self.problems)} problems.{listed}")


def runs(numbers: Iterable[int]) -> list[range]:
    """The unbroken stretches of rising whole numbers."""
    groups = ([number for _, number in group] for _, group in groupby(enumerate(numbers), lambda at: at[1] - at[0]))
    return [range(group[0], group[-1] + 1) for group in groups]


def span(numbers: Iterable[int]) -> str:
    """Such as "1990-1995, 1998"."""
    return ", ".join(f"{run[0]}-{run[-1]}" if len(run) > 1 else str(run[0]) for run in runs(numbers))


def ages_named(ages: Iterable[int]) -> str:
    listed = list(ages)
    return f"age{'s' * (len(listed) > 1)} {span(listed)}"
