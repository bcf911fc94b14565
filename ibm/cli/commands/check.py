"""Defines `ibm check`, which validates a study and says what running it will cost."""

from ibm.cli.cautions import print_cautions
from ibm.cli.study_options import Settings, StudyName


def command(study: StudyName, settings: Settings = None) -> None:
    """Check a study, and estimate its time, memory and disk space. Nothing is simulated or written.

    The check executes the file of each Python rule or process, so read a study from someone else before you check it.

    It also prints the cautions that need no runs. The estimates allow for quotas, tables and records by age, and your
    own processes.
    """
    from ibm.cautions.on_study import cautions_of_study
    from ibm.runner.plan import make_plan
    from ibm.study import parse_overrides
    from ibm.support import allotted_resources
    from ibm.support.number_formats import count, duration, size
    from ibm.user_function import functions_in

    plan = make_plan(study, parse_overrides(settings))
    plan.check()
    plan.check_memory(allotted_resources.memory())
    layout = plan.layout
    workers = min(allotted_resources.cores(), layout.runs)
    sweep = " x ".join(f"{len(labels):,} {name}" for name, labels in layout.dimensions.items())
    facts = {
        "Cells": f"{layout.cells:,}" + (f" ({sweep})" if sweep else ""),
        "Replicates": f"{layout.replicates:,}",
        **({"Uncertain": ", ".join(drawn)} if (drawn := plan.study.uncertain.axes) else {}),
        **({"Python": ", ".join(named)} if (named := functions_in(plan.study.document)) else {}),
        "Runs": f"{layout.runs:,}",
        "Recorded": f"{count(len(layout.records), 'variable')}, years {layout.years[0]} to {layout.years[-1]}",
        "Stock": f"about {count(plan.individuals, 'simulated individual')}",
        "Time": f"about {duration(plan.seconds)} on one core"
        + (f", {duration(plan.wall_seconds(workers))} on {workers}" if workers > 1 else ""),
        "Memory": f"about {size(plan.worker_bytes)} for each worker",
        "Disk": f"{size(plan.disk_bytes)} before compression",
    }
    print(f"{study} is valid.")
    for name, fact in facts.items():
        print(f"  {name:<11}{fact}")
    print("Time and memory suppose that the stock stays at its founding size.")
    print_cautions(cautions_of_study(plan.study))
