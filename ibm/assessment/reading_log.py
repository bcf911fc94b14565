"""Collects the notes, cautions and problems from reading an assessment, so that the user sees them all at once."""

from dataclasses import dataclass, field
from typing import NoReturn

from ibm.cautions.caution import Caution
from ibm.study.error_messages import Mistake
from ibm.support.errors import UserError


@dataclass
class ReadingLog:
    notes: list[str] = field(default_factory=list)
    cautions: list[Caution] = field(default_factory=list)
    problems: list[UserError] = field(default_factory=list)

    @property
    def keys_at_fault(self) -> set[str]:
        return {problem.key[-1] for problem in self.problems if isinstance(problem, Mistake)}

    def extend(self, other: "ReadingLog") -> None:
        self.notes += other.notes
        self.cautions += other.cautions
        self.problems += other.problems

    def problem(self, text: str, key: str | None = None) -> None:
        """Records a problem, and lets the reading go on to find further problems."""
        self.problems.append(UserError(text) if key is None else Mistake(("files", key), text))

    def refuse(self, text: str, key: str | None = None) -> NoReturn:
        """Records a problem that stops the reading, and raises it together with the earlier problems."""
        self.problem(text, key)
        self.raise_problems()

    def raise_problems(self) -> NoReturn:
        if len(self.problems) == 1:
            raise self.problems[0]
        listed = "".join(f"\n- {problem}" for problem in self.problems)
        raise Mistake(("files",), f"the files have {len(self.problems)} problems.{listed}")

    def note_left_out(self, opening: str, unused: dict[str, str]) -> None:
        """Notes the years or ages that are left out. `unused` gives them in words, by the name of their table."""
        groups = {part: [name for name in unused if unused[name] == part] for part in unused.values() if part}
        if listed := "; ".join(f"{part} of {', '.join(names)}" for part, names in groups.items()):
            self.notes.append(f"{opening} Left out: {listed}.")
