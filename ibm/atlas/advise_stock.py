"""Takes one stock from its tables to its advice, as `ibm hindcast`, `ibm run` and `ibm report` do."""

from contextlib import closing
from dataclasses import replace

from ibm.analysis.cached_analyses import Answers
from ibm.atlas.atlas_folder import set_aside_if_edited, write_keeping_edits
from ibm.atlas.stock_folder import ADVICE, HINDCAST, STORE, StockFolder
from ibm.hindcast.inputs import HindcastInputs, read_inputs
from ibm.hindcast.open_or_resume_folder import REPORT, hindcast_folder
from ibm.hindcast.run import run_hindcast
from ibm.mpi.launcher_environment import Share
from ibm.report import hindcast_page
from ibm.report.atlas_rows import Findings
from ibm.report.results_page import page_of_answers
from ibm.results.lazy_store import open_lazily
from ibm.results.store_creation import check_destination
from ibm.runner.launch import execute, raise_if_stopped
from ibm.runner.plan import make_plan
from ibm.runner.progress import Display
from ibm.runner.scheduler import origin
from ibm.study import Study, load_study
from ibm.support.errors import UserError
from ibm.support.folder_claim import ClaimedFolder
from ibm.support.version import __version__


def advise(place: StockFolder, workers: int, force: bool) -> None:
    """Does what the stock's folder lacks, and saves the findings there. It prints its progress."""
    case = read_inputs(place.stock.file, None)
    with closing(ClaimedFolder(place.path, ".written.json", ())) as folder:
        folder.take(lambda: _refuse_another_release(folder, force))
        place.forget_problem()
        if folder.ledger.get("case") != case.fingerprint or not place.has_hindcast or "future" not in folder.ledger:
            _hindcast(place, folder, case, workers)
        inputs, study = place.inputs(case.fingerprint), load_study(place.future, place.overrides)
        _simulate(place, study, folder, workers, force)
        answers = Answers(open_lazily(place.path / STORE))
        page = page_of_answers(answers)
        write_keeping_edits(place.atlas, place.path / ADVICE, page.html().encode(), Display().note)
        if (advice := answers.advice) is None:
            raise UserError(f"{place.future} gives no advice, since it does not sweep three or more values of F.")
        if isinstance(advice, UserError):
            raise advice
        findings = Findings.of(advice, list(dict.fromkeys([*page.cautions, *folder.ledger["cautions"]])))
        if place.future.read_text("utf-8", "replace") != folder.ledger["future"]:
            findings = replace(findings, notes=["The study of the future has been edited.", *findings.notes])
        place.save_findings(inputs, findings)


def _refuse_another_release(folder: ClaimedFolder, force: bool) -> None:
    if not force and (release := folder.ledger.get("release", __version__)) != __version__:
        raise UserError(
            f"{folder.path} holds the results of ecogen-ibm {release}, which still open. Choose another folder, or "
            "pass --force to replace them."
        )


def _hindcast(place: StockFolder, folder: ClaimedFolder, case: HindcastInputs, workers: int) -> None:
    """Makes or completes the hindcast. That of other tables is replaced, unless one of its studies has been edited."""
    with hindcast_folder(place.path / HINDCAST) as own:
        assert own is not None
        own.take(lambda: None)  # refuses an edited study, so `force` below loses nothing
        own.close()
        if folder.ledger.get("case") != case.fingerprint:
            place.forget_findings()
            if folder.ledger:
                set_aside_if_edited(place.atlas, place.path / ADVICE, Display().note)
                folder.remove(ADVICE)
                folder.remove(STORE)
            folder.save_ledger({"release": __version__, "case": case.fingerprint})
        found, details = run_hindcast(case, own, workers, True, Display().note)
        own.write(REPORT, hindcast_page.page_of(found, details).html())
    cautions = [*details.cautions_on_future, *found.cautions]
    folder.save_ledger(folder.ledger | {"future": found.future, "cautions": cautions})


def _simulate(place: StockFolder, study: Study, folder: ClaimedFolder, workers: int, force: bool) -> None:
    store, wanted = folder.path / STORE, origin(make_plan(study))
    try:
        check_destination(store, wanted, "folder")
    except UserError as conflict:
        if not force:
            raise UserError(f"{conflict} To replace these runs, pass --force.") from None
        place.forget_findings()
        folder.remove(STORE)
    place.forget_findings()
    summary = execute(study, store, overrides=None, workers=workers, threads=None, progress=Display(), share=Share())
    raise_if_stopped(summary)
    if summary.exit_status:
        raise UserError("\n".join([f"Some runs of {store} did not finish:", *summary.problems]))
