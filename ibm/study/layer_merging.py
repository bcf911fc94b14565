"""Merges a later layer of keys into an earlier one, without modifying either."""

from ibm.fishery.selectivity import Selectivity
from ibm.study.equal_or_counted import without_replaced
from ibm.study.error_messages import Mistake
from ibm.study.key_lookup import CONTROL, Document, Key, TableSchema, field_at, look_up, table_at, without_phase
from ibm.support.errors import did_you_mean


def merge(old: Document, new: Document, at: Key = (), study: Document | None = None) -> Document:
    """Merges tables key by key. A value, or a table that changes its variant, is replaced whole. `false` removes a key.

    `old` is the table at the key `at` of `study`.
    """
    table, study = table_at(at), old if study is None else study
    merged = _what_survives(old, new, table, look_up(study, without_phase(at))) if table and table.family else dict(old)
    if new and table and table.family is Selectivity:
        # Also where a value is only stated again, so that all the gears of a sweep are treated alike.
        merged.pop("correction", None)
    for word, value in new.items():
        key = (*at, word)
        if value is False and _removes(key):
            if table and not table.forms and word not in merged:
                raise Mistake(key, f"there is none to remove. {did_you_mean(word, merged)}")
            merged.pop(word, None)
        elif isinstance(value, dict) and table_at(key):
            before = merged.get(word)
            merged[word] = merge(before if isinstance(before, dict) else {}, value, key, study)
        else:
            merged[word] = value
    return merged


def overlay(study: Document, layer: Document) -> Document:
    """Merges a whole layer. A table that the layer removes is also removed from the earlier phases and control."""
    if isinstance(phases := study.get("phase"), dict):
        study = study | {"phase": {name: _without_removed(keys, layer) for name, keys in phases.items()}}
    if isinstance(control := look_up(study, CONTROL), dict):
        study = study | {CONTROL[0]: study[CONTROL[0]] | {CONTROL[1]: _without_removed(control, layer)}}
    return merge(without_replaced(study, layer), layer)


def _without_removed(keys: object, layer: Document, at: Key = ()) -> object:
    if not isinstance(keys, dict):
        return keys
    return {
        word: _without_removed(value, layer[word], (*at, word)) if isinstance(layer.get(word), dict) else value
        for word, value in keys.items()
        if not (layer.get(word) is False and table_at((*at, word)))
    }


def _removes(key: Key) -> bool:
    """Tells whether `false` removes this key now. A phase or the control keeps its `false`, and applies it later."""
    if (key[0] == "phase" or key[:2] == CONTROL) and len(key) > 2 and key[2] != "restart":
        return False
    field = field_at(key)
    return table_at(key) is not None or (field is not None and field.default is None)


def _what_survives(old: Document, new: Document, table: TableSchema, common: object) -> Document:
    """Gives the old keys that remain when `new` names a variant.

    A phase's table that names no variant has the variant of `common`, which is the same table outside the phases.
    """
    family, form = table.family, table.form_of(new)
    if family is None or family.variant_key not in new or form is None:
        return dict(old)
    old_form = table.form_of((common if isinstance(common, dict) else {}) | old)
    if form is old_form:
        return dict(old)
    if old_form is None:
        return {word: value for word, value in old.items() if word in form.model_fields or word not in table.fields}
    # A fleet's rule is replaced, with any error that multiplied its F, and its gear stays.
    kept = family.model_fields if family.variant_key == "rule" else ()
    own = ("assessment_sd", "assessment_autocorrelation") if old.get("assessment_error_in") == "f" else ()
    return {word: value for word, value in old.items() if word in kept and word not in own}
