"""Reads the output of ASAP 3, which ASAP writes as an .rdat file."""

import re
from pathlib import Path

import numpy as np

from ibm.assessment.arrays_with_gaps import Values
from ibm.assessment.formats import r_dput_parser
from ibm.assessment.formats.assessment_from_arrays import FITTED_CATCH, SavedAssessment, assemble
from ibm.assessment.formats.maturity_from_fecundity import share_mature
from ibm.assessment.formats.pooling_sexes_and_areas import catch_tables, dying_per_rate
from ibm.assessment.formats.r_value_class import Malformed, RValue
from ibm.readers.decode_text import read_text
from ibm.support.errors import UserError

_F_WEIGHTINGS = {2: "numbers", 3: "biomass"}


def is_rdat(start: bytes) -> bool:
    return bool(re.match(rb"(?:\xef\xbb\xbf)?(?:\s|#[^\n]*+)*+(?:structure\(\s*)?list\(", start))


def is_output(value: RValue) -> bool:
    return value.has("parms", "options", "N.age", "F.age", "M.age", "WAA.mats")


def read_rdat(path: Path) -> SavedAssessment:
    output = r_dput_parser.parse(read_text(path), path)
    if not is_output(output):
        raise UserError(f"{path}: is not the output of ASAP 3, which has 'N.age', 'F.age', 'M.age' and 'WAA.mats'.")
    return read(output, str(path))


def read(output: RValue, source: str) -> SavedAssessment:
    parms, options, weights = output["parms"], output["options"], output["WAA.mats"]

    def table(holder: RValue, name: str) -> Values:
        values = holder[name].array()
        if values.shape != (parms.number("nyears"), parms.number("nages")) or not values.size:
            raise Malformed(f"its '{name}' does not have a value for each year and age")
        return values

    numbers, f, m = (table(output, name) for name in ("N.age", "F.age", "M.age"))
    years, ages = int(parms.number("styr")) + np.arange(len(numbers)), 1 + np.arange(numbers.shape[1])
    before_spawning = np.full(numbers.shape, options.number("frac.yr.spawn"))
    arrays = {
        "stock_numbers": numbers,
        "fishing_mortality": f,
        "natural_mortality": m,
        "stock_weights": table(weights, "WAA.ssb"),
        "maturity": table(output, "maturity"),
        "f_before_spawning": before_spawning,
        "m_before_spawning": before_spawning,
    }
    exposed, fleets = numbers * dying_per_rate(f + m), int(parms.number("nfleets"))
    if fleets < 1:
        raise Malformed("it has no fleet")

    def by_fleet(holder: RValue, name: str) -> Values:
        return np.stack([table(holder, f"{name}.fleet{fleet + 1}") for fleet in range(fleets)])

    if output.has("fleet.FAA"):
        landed, discarded = (exposed * by_fleet(output["fleet.FAA"], f"FAA.{x}") for x in ("directed", "discarded"))
        arrays |= catch_tables(landed, by_fleet(weights, "WAA.catch"), discarded, by_fleet(weights, "WAA.discard"))
    else:  # early releases do not report F by fleet
        arrays |= {"catch_numbers": exposed * f, "catch_weights": table(weights, "WAA.catch.all")}

    def yearly(name: str) -> Values:
        values = np.atleast_2d(output[name].array())
        if values.shape[1:] != years.shape:
            raise Malformed(f"its '{name}' does not have a value for each year")
        return np.asarray(values.sum(axis=0))

    series = {
        "ssb": yearly("SSB"),
        "f": yearly("F.report"),
        "recruits": output.get("SR.resids").get("recruits").numbers,
        "landings": yearly("catch.pred"),
        "catch": yearly("catch.pred") + yearly("discard.pred"),
    }
    notes = [FITTED_CATCH, "ASAP numbers its ages from 1, and they are taken as the true ages."]
    if fleets > 1:
        notes.append(f"The F and the catches of the {fleets} fleets are added up.")
    if options.number("isfecund"):
        arrays["maturity"], is_mass, note = share_mature(arrays["maturity"], arrays["stock_weights"], source)
        notes.append(note)
        if not is_mass:
            del series["ssb"]
            notes.append("The file's SSB is in eggs or another unit that is not a mass, so it is not used.")
    causes = {"ssb": "ASAP sums the spawning output at age"} if options.number("isfecund") else {}
    if weighting := _F_WEIGHTINGS.get(int(options.number("Freport.wtopt"))):
        causes["f"] = f"ASAP weights the ages by their {weighting}, and the mean of the tables is not weighted"
    fbar_range = options.number("Freport.agemin"), options.number("Freport.agemax")
    return assemble(arrays, series, years, ages, True, fbar_range, notes, causes)
