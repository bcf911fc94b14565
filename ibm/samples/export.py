"""Writes a sample as a VCF file, and its table beside that."""

from pathlib import Path

from ibm.results.output_files import Output
from ibm.samples.bgzf import compressed
from ibm.samples.effects import Effects
from ibm.samples.sample import Sample
from ibm.samples.table import write_table
from ibm.samples.vcf import vcf_of


def table_beside(path: Path) -> Path:
    """Not simply NAME.csv, which may well hold the store's results."""
    return path.with_name(path.name[: path.name.lower().rindex(".vcf")] + ".samples.csv")


def check_sample_files(path: Path, *, force: bool) -> None:
    for one in (path, table_beside(path)):
        Output(one, force).refuse_existing()


def export_sample(sample: Sample, path: Path, *, force: bool = False) -> None:
    """Neither file is replaced until both are written."""
    table, effects = table_beside(path), Effects(sample)
    with Output(table, force).drafting() as new_table:
        write_table(sample, new_table)
        with Output(path, force).drafting() as new, new.open("wb") as file:
            text = vcf_of(sample, effects)
            file.writelines(compressed(text) if path.suffix.lower() == ".gz" else text)
