"""Words the findings of `ibm pmrn`: the trend in Lp50, jumps between sources, a covariate, and errors of staging."""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from ibm.analysis.confidence_intervals import Numbers
from ibm.pmrn.estimation import ReactionNorms
from ibm.pmrn.jump_wording import on_jumps
from ibm.pmrn.summaries import Change, bend_of, by_sex, change_of, excludes_zero, interval_of, missing_widths
from ibm.report.curve_drawing import capitalised
from ibm.report.number_formatting import short, with_interval
from ibm.support.number_formats import ages_named, count, plural_of_sex, span

MEANING = (
    "Lp50 is the length at which an immature fish of a given age has a 50% chance of maturing. It depends far less "
    "on growth and survival than an ogive does. A trend in Lp50 does not prove evolution, because condition, "
    "temperature or the staging of fish can also move it. So can a change in how well mature and immature fish "
    "survive or are caught, as when a spawning fishery shrinks. Ranges in brackets are 95% confidence intervals."
)
METHODS = {
    "direct": (
        "The direct method fits the reaction norm to the maturity stages of all fish at once, by their likelihood. A "
        "fish is immature if it failed to mature at every earlier age, at the length that it then had. Those earlier "
        "lengths are inferred from the growth of its cohort. Lp50 may change smoothly over cohorts in any shape, so a "
        "cohort with few fish borrows from its neighbours. Each sex is fitted on its own."
    ),
    "demographic": (
        "The demographic method follows Barot, Heino, O'Brien and Dieckmann (2004). For each sex, age and cohort, "
        "logistic ogives o are fitted to the fish of that age and of the age before. The chance of maturing at age a "
        "and length L is then `[o(a, L) - o(a - 1, L - dL)] / [1 - o(a - 1, L - dL)]`, where dL is the rise in the "
        "cohort's mean length. The intervals come from resampling the fish. The interval of the trend also allows for "
        "the scatter among cohorts. This method can read a change in growth as a trend, so use it to compare with "
        "published work, and prefer the direct method otherwise."
    ),
}
TREND_METHOD = (
    "The trend is the slope of a straight line through Lp50 over cohorts. The slopes at the different ages are "
    "weighted by the share of fish that mature at each age. A percentage compares the two ends of that line."
)


def findings(norms: ReactionNorms) -> Iterator[str]:
    """Yields the paragraphs that open the report, which the command also prints."""
    sexes = list(by_sex(norms.dataset))
    yield from (_labelled(sex, _trend(own) + _bend(own)) for sex, own in sexes)
    if norms.jumps:
        yield on_jumps(norms.jumps, norms.dataset.attrs["method"])
    if "covariate_effect" in norms.dataset:
        yield from (_labelled(sex, _covariate(own, norms.records.covariate or "")) for sex, own in sexes)
    yield MEANING


def what_was_read(norms: ReactionNorms) -> str:
    fish = norms.records.fish
    sexes = [f"{float(own['fish'].sum()):,.0f} {plural_of_sex(sex)}" for sex, own in by_sex(norms.dataset)]
    ages, years = ages_named(range(fish["age"].min(), fish["age"].max() + 1)), span(np.unique(fish["year"]).tolist())
    return f"The records hold {' and '.join(sexes)} of {ages}, sampled in {years}."


def staging(norms: xr.Dataset) -> Iterator[str]:
    for sex, own in by_sex(norms) if "resting" in norms else ():
        if own["resting"].notnull():
            resting, misstaged = (_percent(float(own[name])) for name in ("resting", "misstaged"))
            yield _labelled(
                sex,
                f"the fit finds that {resting} of mature fish were staged as immature, as resting fish can be, and "
                f"that {misstaged} of immature fish were staged as mature. Lp50 allows for both errors.",
            )


def on_failures(norms: xr.Dataset) -> Iterator[str]:
    yield (
        "The demographic method estimates each age of each cohort on its own, and often finds no Lp50. Few fish mature "
        "at the youngest and oldest ages, so failures there matter little. At other ages, failures can bias the trend, "
        "because they remove the highest or the lowest values. lp50.csv gives the reason for each failure."
    )
    if missing := missing_widths(norms):
        yield f"The width is missing for {count(missing, 'estimate')}, where the chance of maturing never reaches 75%."


def _percent(share: float) -> str:
    return f"{share:.1%}" if share >= 0.001 else "under 0.1%"


def _labelled(sex: str, sentence: str) -> str:
    return f"{capitalised(plural_of_sex(sex))}: {sentence}" if sex else capitalised(sentence)


def _trend(norms: xr.Dataset) -> str:
    if (change := change_of(norms)) is None:
        if not norms["lp50"].count():
            return "these records give no estimate of Lp50, and so no trend."
        return "these records give no trend in Lp50. A trend needs estimates from more cohorts and years."
    over = f"the cohorts of {change.first} to {change.last}"
    ages = f"Lp50 averages {short(change.mean)} cm at {ages_named(change.ages)}."
    if not change.is_clear:
        rate = f"The estimate is {with_interval(*10 * change.trend, suffix=' cm')} in ten cohorts."
        return f"there is no clear trend in Lp50 over {over}. {rate} {_room(change)} {ages}"
    verb, noun, order = ("fell", "fall", [0, 2, 1]) if change.trend[0] < 0 else ("rose", "rise", [0, 1, 2])
    rate, total = (with_interval(*abs(one[order]), suffix=" cm", sign="") for one in (10 * change.trend, change.total))
    percent = with_interval(*abs(change.percent[order]), suffix="%", sign="")
    in_all = f"{total}, or {percent}" if np.isfinite(change.percent).all() else total
    return f"Lp50 {verb} by {rate} in ten cohorts. Over {over}, that is a {noun} of {in_all}. {ages}"


def _room(change: Change) -> str:
    """Says how large a change may hide in the interval, so that no clear trend is not read as no change."""
    values, unit = (change.percent, "%") if np.isfinite(change.percent).all() else (change.total, " cm")
    fall, rise = (short(abs(value), digits=2) + unit for value in values[1:])
    return f"A straight line through all these cohorts may show anything from a fall of {fall} to a rise of {rise}."


def _bend(norms: xr.Dataset) -> str:
    if (bend := bend_of(norms)) is None:
        return ""
    lowest, highest = (
        f"in the cohort of {int(one['cohort'])}, at {with_interval(*interval_of(one, 'lp50'), suffix=' cm', sign='')}"
        for one in bend
    )
    return (
        f" Lp50 clearly leaves a straight line, so the trend alone does not describe its change. At age "
        f"{int(bend[0]['age'])}, it is lowest {lowest}, and highest {highest}."
    )


def _covariate(norms: xr.Dataset, name: str) -> str:
    """Gives the effect that the trend allows for. The direct method also has one among the fish of a year."""

    def changes(effect: Numbers) -> str:
        doubt = "" if excludes_zero(effect) else ", which is no clear effect"
        return f"changes by {with_interval(*effect, suffix=' cm')} for each unit of {name}{doubt}."

    is_split, effect = "covariate_effect_within" in norms, interval_of(norms, "covariate_effect")
    if np.isnan(effect[0]):
        text = f"these records cannot tell the effect of {name} on the trend in Lp50, so the trend ignores it."
    else:
        text = f"{'among years, ' * is_split}Lp50 {changes(effect)} Lp50 and its trend are given at the mean of {name}."
    if is_split and np.isfinite((within := interval_of(norms, "covariate_effect_within"))[0]):
        text += f" Among the fish of one year, Lp50 {changes(within)}"
    return text
