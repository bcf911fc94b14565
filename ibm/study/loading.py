"""Loads a study from a file, a bundled name or a mapping, and checks it."""

import json
import tomllib
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from ibm.biology.founder_settings import SavedFile
from ibm.study.cell_and_phase import Cell, checked_conditions, conditions_in, settings_in, timing_in
from ibm.study.error_messages import Missing, Mistake, MistakeIn, validated
from ibm.study.find_recorded_variables import years_and_variables
from ibm.study.key_lookup import ABSENT, CONTROL, Document, Key, look_up, nest, split
from ibm.study.layer_merging import overlay
from ibm.study.layer_reading import BUNDLED, Layer, make_layer, read_layers, refuse_long_keys
from ibm.study.limits import MAX_RUNS
from ibm.study.load_checks.saved_fish_and_functions import check_functions, check_saved_fish
from ibm.study.load_checks.uncertain_keys import check_draws, refuse_set_twice
from ibm.study.load_checks.unused_overrides import Overrides
from ibm.study.schema import FORMAT, Conditions, Settings
from ibm.study.study import Study
from ibm.study.sweep import listed, spelled_out, swept_layers
from ibm.study.uncertain_draws import UNCERTAIN, keys_in, merged
from ibm.support.errors import UserError


def parse_overrides(assignments: Iterable[str] | None) -> dict[str, Any]:
    """Parses each `KEY=VALUE` of `--set`. The value is TOML, but text may go without quotes."""
    overrides = {}
    for assignment in assignments or ():
        key, equals, text = (part.strip() for part in assignment.partition("="))
        if not (key and equals and text):
            raise UserError(f"--set {assignment}: write KEY=VALUE, such as --set replicates=8.")
        if key in overrides:
            raise UserError(f"--set {key} is given twice. Keep one.")
        refuse_long_keys(text, f"--set {key}")
        try:
            [overrides[key]] = tomllib.loads(f"value = {text}").values()
        except (ValueError, RecursionError):
            if text[0] in "[{\"'":
                raise UserError(
                    f"--set {assignment}: the value is not valid TOML. Text in a list or table needs quotes, and the "
                    'shell needs outer quotes too: --set \'schedule=["spinup", "harvest"]\'.'
                ) from None
            overrides[key] = text
    return overrides


def load_study(source: str | Path | Mapping[str, Any] | Study, overrides: Mapping[str, Any] | None = None) -> Study:
    """Reads and checks a study.

    The base is weakest, then come the file, `overrides` and the sweep. An override of `sweep` or of `uncertain`
    replaces that whole table.
    """
    if isinstance(source, Study) and not overrides:
        return source
    layers = read_layers(source.document if isinstance(source, Study) else source)
    own, changes = layers[-1], make_layer("--set", overrides or {}, Path())
    name = source.name if isinstance(source, Study) else own.origin
    sweep = changes.sweep if "sweep" in (overrides or {}) else own.sweep | changes.sweep
    try:
        written: Document = {"format": FORMAT}
        for layer in layers:
            written = overlay(written, layer.keys)
        document = overlay(written, changes.keys)
        uncertain: Document = {}
        for layer in [changes] if UNCERTAIN in (overrides or {}) else [*layers, changes]:
            uncertain = {} if layer.uncertain is None else merged(uncertain, layer.uncertain)
        varied = {"sweep": sweep and listed(spelled_out(sweep)), UNCERTAIN: uncertain}
        history = [*(source.layers if isinstance(source, Study) and source.layers else layers), changes]
        study = Study(document | {word: table for word, table in varied.items() if table}, name, history)
        _check_what_is_written(document)
        if (runs := study.cell_count * study.replicates) > MAX_RUNS:
            raise Mistake(("replicates",), f"makes {runs:,} runs, and the limit is {MAX_RUNS:,}.")
        refuse_set_twice(study, [*layers, changes])
        unseen = Overrides(own.keys, written, changes.keys, study, has_base=len(layers) > 1)
        study.recorded = years_and_variables(_checked_cells(study, unseen))  # one pass serves both
        unseen.refuse_the_rest()
        check_draws(study)
    except Mistake as mistake:
        swept = [
            Layer(f"{'--set' if key in changes.sweep else name}: sweep", keys, {})
            for key, values in sweep.items()
            for keys in swept_layers({key: values})
        ]
        stated = [one for layer in (*layers, changes) for one in (layer, *_drawn_in(layer))]
        origin = _origin(mistake.key, [*stated, *swept]) or name
        lacks_base = isinstance(mistake, Missing) and len(mistake.key) == len(layers) == 1 and name not in BUNDLED
        hint = ' To inherit this key, name another study as the base: `base = "enberg2009"`.' if lacks_base else ""
        raise MistakeIn(origin, f"{mistake}{hint}") from None
    return study


def _checked_cells(study: Study, unseen: Overrides) -> Iterator[Cell]:
    """Gives each cell, after noting which overrides it uses and checking the files that it names."""
    runs_control, read = False in study.sweep.get("evolution", ()), dict[str, list[SavedFile]]()
    for cell in study.cells():
        cell.ask(unseen.note_use_in)
        check_saved_fish(study, cell, read)
        cell.ask(check_functions)
        settings, control = cell.settings, cell.settings.without_evolution
        has_control = settings.evolution and control.conditions and control.from_phase in (None, *settings.schedule)
        if has_control and not runs_control:  # so that a mistake in the control is found before the day it is run
            cell.with_evolution(False).ask(check_functions)
        yield cell


def _drawn_in(layer: Layer) -> list[Layer]:
    return [Layer(f"{layer.origin}: {UNCERTAIN}", nest(split(key), 0), {}) for key in keys_in(layer.uncertain or {})]


def _origin(key: Key, layers: list[Layer]) -> str | None:
    """Names the last layer that has the key or, if no layer has it, the longest part of the key."""
    if key[:1] == ("sweep",):
        return next((layer.origin for layer in reversed(layers) if ".".join(key[1:]) in layer.sweep), None)
    if key[:1] == (UNCERTAIN,):
        name = f"{'.'.join(key[1:])}."
        having = (layer for layer in layers[::-1] if any(name.startswith(f"{one}.") for one in layer.uncertain or ()))
        return next((layer.origin for layer in having), None)
    parts = (key[:length] for length in range(len(key), 0, -1))
    having = (layer for part in parts for layer in reversed(layers) if look_up(layer.keys, part) is not ABSENT)
    return next((layer.origin for layer in having), None)


def _check_what_is_written(document: Document) -> None:
    """Checks every key, even one that no cell uses. A key may be missing, since a phase or the sweep can supply it."""
    with suppress(Missing):
        validated(Conditions, conditions_in(document))
    with suppress(Missing):
        validated(Settings, settings_in(document))
    controls = (False,) if look_up(document, CONTROL) is ABSENT else (False, True)
    for name in document.get("phase", {}):
        with suppress(Missing):
            timing_in(document, name)
        for is_control in controls:
            with suppress(Missing):
                text = json.dumps(conditions_in(document, name, is_control=is_control))
                checked_conditions(document, text, name, range(0), is_control=is_control)
