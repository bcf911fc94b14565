"""Applies the harvest rules: from the assessed stock, through a quota where there is one, to each fleet's F."""

from ibm.kernels.constants import (
    ASSESSMENT,
    ASSESSMENTS,
    FLEET_FLAGS,
    FLEETS,
    GO_ON,
    IMPLEMENTATION,
    INDEX,
    NEEDS_RULE,
    NO_QUOTA,
    REPEAT_SWEEP,
)
from ibm.kernels.mortality import CAUSES, hazard_of
from ibm.kernels.primitives import (
    block_step,
    exp,
    exp_of_one,
    floats,
    inline,
    lognormal,
    plus,
    stock_step,
    sum_of,
    tiles,
    total,
    where,
)
from ibm.kernels.step_arguments import Fish, Given, Lanes, Stock, Tile, Totals, Work

_TOLERANCE = 2e-5  # of a quota: just above the rounding error of its float32 terms
_MOST_ITERATIONS = 200
_LANDINGS = {"landing_length": ("f4", FLEETS), "condition": ("f8", FLEETS), "sorts": FLEET_FLAGS, **CAUSES}
ADVICE_ERROR = {"error_stream": "i8", "error_sd": "f8", "autocorrelation": "f8"}


@inline
def _landed_mass(fleet: int, i: Tile, given: Given, work: Work) -> Lanes:
    """Returns the kg that a fleet can expect to land from a fish that it kills."""
    return work.landed_mass[fleet][i] if given.sorts[fleet] else work.mass[i]


@block_step(**_LANDINGS)
def measure_exploitable(fish: Fish, given: Given, stock: Stock, totals: Totals, work: Work) -> None:
    """Sums the whole biomass, and the biomass that each fleet can land."""
    totals.assessed_biomass += total(work.mass, fish.count, fish.span)
    for k in range(given.fleet_count):
        fleet, exploitable = given.fleets[k], floats(0)
        for i in tiles(fish.span):
            landable = fish.count[i] * (work.size[i] >= given.landing_length[fleet])
            exploitable = plus(exploitable, _landed_mass(fleet, i, given, work) * work.vulnerable[fleet][i], landable)
        totals.exploitable[fleet] += given.condition[fleet] * sum_of(exploitable)


@inline
def baranov(rate: Lanes, z: Lanes) -> tuple[Lanes, Lanes]:
    """Returns the mean part of the year that a fish lives, and the derivative of the catch by `rate`.

    The share of the fish that is caught is rate * lived.
    """
    survival, share = exp(-z), where(z > 0, rate / z, 0.0)
    lived = where(z > 0.03, (1 - survival) / z, 1 - z * (0.5 - z * (1 / 6)))
    return lived, (1 - share) * lived + share * survival


@block_step(**_LANDINGS)
def forecast_catch(fish: Fish, given: Given, stock: Stock, totals: Totals, work: Work) -> None:
    """Sums Baranov's catch at the present F, and its derivative by F."""
    for k in range(given.fleet_count):
        fleet = given.fleets[k]
        expected = marginal = floats(0)
        for i in tiles(fish.span):
            rate = stock.f[fleet] * work.vulnerable[fleet][i]
            lived, gain = baranov(rate, hazard_of(i, given, stock, work))
            landable = fish.count[i] * (work.size[i] >= given.landing_length[fleet])
            mass = _landed_mass(fleet, i, given, work)
            expected = plus(expected, mass * rate * lived, landable)
            marginal = plus(marginal, mass * work.vulnerable[fleet][i] * gain, landable)
        totals.expected[fleet] += given.condition[fleet] * sum_of(expected)
        totals.marginal[fleet] += given.condition[fleet] * sum_of(marginal)


@stock_step(fleet="i8", lag="i8", **ADVICE_ERROR)
def assess(given: Given, stock: Stock, totals: Totals) -> int:
    """Sets what the rule sees: the stock of `lag` years ago, or the first assessed, times one lognormal error."""
    fleet, history = given.fleet, stock.history
    stock.assessed[fleet] = stock.assessed[fleet] + 1 if stock.assessed_in[fleet] == stock.clock - 1 else 1
    stock.assessed_in[fleet] = stock.clock
    now, then = stock.clock % ASSESSMENTS, (stock.clock - min(given.lag, stock.assessed[fleet] - 1)) % ASSESSMENTS
    stock.exploitable[fleet] = totals.exploitable[fleet]
    history[fleet, now, 0] = stock.ssb
    history[fleet, now, 1] = totals.assessed_biomass * stock.superindividual
    history[fleet, now, 2] = totals.exploitable[fleet] * stock.superindividual
    error = lognormal(stock, ASSESSMENT, given.error_stream, given.error_sd, given.autocorrelation)
    stock.seen_ssb[fleet] = error * history[fleet, then, 0]
    stock.seen_biomass[fleet] = error * history[fleet, then, 1]
    stock.seen_exploitable[fleet] = error * history[fleet, then, 2]
    return GO_ON


@inline
def advice_error(given: Given, stock: Stock) -> float:
    """Returns the year's multiplier on F. Its median is 1, as in ICES's EqSim."""
    mean: float = exp_of_one(0.5 * given.error_sd * given.error_sd) if given.error_sd else 1.0
    return mean * lognormal(stock, ASSESSMENT, given.error_stream, given.error_sd, given.autocorrelation)


@stock_step(fleet="i8", f="f8", b_trigger="f8", assessed="?", **ADVICE_ERROR)
def set_f(given: Given, stock: Stock, totals: Totals) -> int:
    """Sets F = f * min(1, SSB / b_trigger) * the advice error."""
    ssb = stock.seen_ssb[given.fleet] if given.assessed else stock.ssb
    f = given.f if ssb >= given.b_trigger else given.f * ssb / given.b_trigger
    stock.f[given.fleet] = f * advice_error(given, stock)
    stock.quota[given.fleet] = NO_QUOTA
    return GO_ON


@stock_step(fleet="i8", quota="f8")
def set_quota(given: Given, stock: Stock, totals: Totals) -> int:
    stock.f[given.fleet], stock.quota[given.fleet] = 0.0, given.quota
    return GO_ON


@stock_step(fleet="i8", escapement="f8")
def leave_escapement(given: Given, stock: Stock, totals: Totals) -> int:
    """Sets quota = max(0, exploitable biomass - escapement)."""
    stock.f[given.fleet] = 0.0
    stock.quota[given.fleet] = max(0.0, stock.seen_exploitable[given.fleet] - given.escapement)
    return GO_ON


@stock_step(fleet="i8")
def ask_caller(given: Given, stock: Stock, totals: Totals) -> int:
    """Pauses the year so that Python can set the fleet's F and quota."""
    stock.asking = given.fleet
    return NEEDS_RULE


@inline
def _forget_forecast(totals: Totals) -> None:
    totals.assessed_biomass = 0.0
    for fleet in range(FLEETS):
        totals.exploitable[fleet] = totals.expected[fleet] = totals.marginal[fleet] = 0.0


@stock_step()
def close_assessment(given: Given, stock: Stock, totals: Totals) -> int:
    _forget_forecast(totals)
    stock.iteration = 0
    return GO_ON


@inline
def _agree_quota(fleet: int, given: Given, stock: Stock, totals: Totals) -> None:
    quota = stock.quota[fleet]
    if quota == NO_QUOTA:  # the catch that the rule's F would take, were the stock as it is seen
        exploitable = stock.exploitable[fleet]
        quota = totals.expected[fleet] / exploitable * stock.seen_exploitable[fleet] if exploitable else 0.0
    last = stock.last_quota[fleet] if stock.last_quota[fleet] != NO_QUOTA else stock.last_catch[fleet]
    # A cap on a closed fishery would keep it closed for ever.
    if last > 0 and stock.seen_ssb[fleet] >= given.capped_from_ssb[fleet]:
        quota = min(max(quota, last * (1 - given.max_change[fleet])), last * (1 + given.max_change[fleet]))
    stock.quota[fleet] = quota
    error = lognormal(stock, IMPLEMENTATION, given.error_stream[fleet], given.implementation_sd[fleet], 0.0)
    stock.target[fleet] = quota * error


@stock_step(
    fleets=FLEET_FLAGS,
    max_f=("f8", FLEETS),
    max_change=("f8", FLEETS),
    capped_from_ssb=("f8", FLEETS),
    implementation_sd=("f8", FLEETS),
    error_stream=("i8", FLEETS),
)
def find_f_for_quotas(given: Given, stock: Stock, totals: Totals) -> int:
    """Takes one Newton step for each fleet's F, and repeats the forecast until each target is met or out of reach."""
    settled = True
    for fleet in range(FLEETS):
        if not given.fleets[fleet]:
            continue
        if stock.iteration == 0:
            _agree_quota(fleet, given, stock, totals)
        target, f, max_f = stock.target[fleet] / stock.superindividual, stock.f[fleet], given.max_f[fleet]
        gap = target - totals.expected[fleet]
        totals.out_of_reach[fleet] = gap > _TOLERANCE * target
        if target == 0:
            stock.f[fleet] = 0.0
        elif abs(gap) > _TOLERANCE * target or f > max_f:
            stock.f[fleet] = min(max(f + gap / max(totals.marginal[fleet], 1e-300), 0.0), max_f)
        settled &= stock.f[fleet] == f
    _forget_forecast(totals)
    stock.iteration += 1
    return GO_ON if settled or stock.iteration == _MOST_ITERATIONS else REPEAT_SWEEP


@stock_step(error_sd="f8")
def report_survey(given: Given, stock: Stock, totals: Totals) -> int:
    totals.survey_index = totals.biomass * lognormal(stock, INDEX, 0, given.error_sd, 0.0)
    return GO_ON


@stock_step(fishing=FLEET_FLAGS)
def record_fishing(given: Given, stock: Stock, totals: Totals) -> int:
    """Records each fleet's F and quota, and keeps its quota and catch for next year's rule."""
    for fleet in range(FLEETS):
        totals.f[fleet] = stock.f[fleet] = stock.f[fleet] if given.fishing[fleet] else 0.0
        totals.quota[fleet] = stock.last_quota[fleet] = stock.quota[fleet] if given.fishing[fleet] else NO_QUOTA
        stock.last_catch[fleet] = totals.catch[fleet] * stock.superindividual
    return GO_ON
