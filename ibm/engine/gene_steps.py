"""Assembles the kernel steps that pass genes on, give them their effects, and measure them."""

import math
from typing import Any

import numpy as np

from ibm.biology.drawing_loci import spacing
from ibm.kernels import balanced_birth, census, meiosis, sex_and_major_locus_effects, sums_by_sex
from ibm.kernels.constants import STATE, TRAITS
from ibm.kernels.machinery import gene_pool_rows, slot_allocation
from ibm.kernels.machinery.jit_decorators import Call
from ibm.kernels.machinery.random_bits_for_gametes import flips_at
from ibm.study.cell_and_phase import Cell, Phase
from ibm.study.genetic_architecture import GENOME, added_to
from ibm.study.schema import Conditions


def _values(cell: Cell, *, scored: bool) -> dict[str, Any]:
    plan, loadings = cell.heredity.plan, np.zeros((TRAITS, TRAITS))
    assert plan
    traits = len(plan["means"])
    loadings[:traits, :traits] = np.reshape(plan["loadings"], (traits, traits))
    return {"scored": scored and traits > 0, "mean": plan["means"], "loadings": loadings}


def conception(cell: Cell, conditions: Conditions, *, founding: bool = False) -> list[Call]:
    """Returns the steps that find a slot for each newborn, and give it a genotype."""
    heredity, inheritance = cell.heredity, conditions.inheritance
    vacancies, allotting = slot_allocation.count_vacancies(), slot_allocation.allot_newborns()
    genotypes = conditions.genetics.conceive(founding=founding, infinitesimal=not heredity.genome.loci)
    if cell.columns.counted:
        inheriting, *segregating = genotypes
        twinning = [balanced_birth.balance_genotypes()] * (conditions.genetics.is_inherited and not founding)
        return [vacancies, allotting, inheriting, *twinning, balanced_birth.draw_deviates(), *segregating]
    if heredity.plan is None:
        return [vacancies, allotting, *genotypes]
    if inheritance == "frozen" and not founding:  # these newborns share existing genomes, and need no new rows
        return [vacancies, allotting, *genotypes, gene_pool_rows.share_frozen_genomes()]
    steps = [
        vacancies,
        gene_pool_rows.hold_living_genomes(genome=GENOME),
        allotting,
        gene_pool_rows.allot_genomes(),
        *genotypes,
    ]
    values = _values(cell, scored=inheritance not in ("identical", "not_inherited"))
    if founding or inheritance != "parents":
        return [*steps, meiosis.draw_genomes(**values)]
    mutations = flips_at(-math.log1p(-2 * heredity.genome.mutation) / 2)  # two in one place undo each other
    inherit = meiosis.inherit_genomes(crossovers=flips_at(spacing(heredity.plan)), mutations=mutations, **values)
    return [*steps, inherit]


def after_delivery(cell: Cell, conditions: Conditions) -> list[Call]:
    """Returns the steps that give newborns their genomes and effects, once they have their slots and their sex."""
    loci, steps = sorted(cell.settings.major_locus.items()), []
    if cell.heredity.has_genes:
        copies = [cell.columns.number(STATE, name) for name, _ in loci]
        steps.append(gene_pool_rows.hand_down_genomes(genome=GENOME, copies=copies))
    for name in cell.traits:
        trait, columns = conditions.trait[name], {"trait": name, "added": added_to(name)}
        if trait.male_mean is not None:
            steps.append(
                sex_and_major_locus_effects.add_male_difference(difference=trait.male_mean - trait.mean, **columns)
            )
        for locus, major in loci:
            if name in major.traits:
                effects = np.array(major.effects_on(name))
                steps.append(sex_and_major_locus_effects.add_major_effect(copies=locus, effects=effects, **columns))
    return steps


def genotype_census(cell: Cell, phase: Phase) -> list[Call]:
    centre, with_effects = phase.conditions.genetics.means, cell.heredity.traits_with_effects
    by_sex = bool(cell.heredity.traits_by_sex) or cell.records(phase, "by_sex")
    if not (with_effects or by_sex):
        return [census.measure_genotypes(centre=centre)]
    added = [cell.columns.number(STATE, added_to(name)) if name in with_effects else 0 for name in cell.traits]
    whole = sex_and_major_locus_effects.measure_whole_genotypes(centre=centre, added=added)
    return [whole, sums_by_sex.measure_males(centre=centre)] if by_sex else [whole]
