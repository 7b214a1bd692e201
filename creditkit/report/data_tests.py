"""The report's checks of the data itself."""

import numpy as np

from creditkit.report.results import Case, Outcome, Procedure

FEW = 30


def _reading(case: Case) -> Outcome:
    notes = list(case.sample.reading["warnings"])
    if case.reference_sample is not None:
        notes += [f"Reference: {each}" for each in case.reference.reading["warnings"]]
    if not notes:
        return Outcome("green", "Reading raised no doubt.")
    more = f" See also {len(notes) - 2} more under 'How the file was read'." if notes[2:] else ""
    return Outcome("amber", f"Reading raised {len(notes)} doubt(s).", " ".join(notes[:2]) + more)


def _size(case: Case) -> Outcome:
    flags, _ = case.outcomes_and_pds
    defaults, survivors = int(flags.sum()), int((1 - flags).sum())
    result = f"Defaults: {defaults:,}. Survivors: {survivors:,}."
    finding = (
        f"The sample is small (defaults: {defaults:,}; survivors: {survivors:,}). The tests have "
        "little power and their approximations are rough, so a green light proves little."
    )
    return Outcome("amber" if min(defaults, survivors) < FEW else "green", result, finding)


def _certain(case: Case) -> Outcome:
    flags, pds = case.outcomes_and_pds
    refuted, sure = int(np.sum((pds - flags).abs() == 1)), int(np.sum(pds == 1))
    result = f"Outcomes that their PD called impossible: {refuted:,}. PDs of 100%: {sure:,}."
    figures = {"impossible_outcomes": refuted, "pds_of_one": sure}
    if refuted:
        finding = f"In {refuted:,} row(s) a PD of 0 defaulted or a PD of 100% did not."
        return Outcome("red", result, finding, figures)
    finding = (
        f"{sure:,} row(s) have a PD of 100%. If those loans were already in default, they flatter "
        "the model and do not belong in the sample."
    )
    return Outcome("amber" if sure else "green", result, finding, figures)


def _repeats(case: Case) -> Outcome:
    loans = case.sample.loans
    if "id" not in loans:
        return Outcome("not run", "The file has no column of ids (--column id=HEADER names one).")
    repeats = int(loans["id"].dropna().duplicated().sum())
    result = f"Rows that repeat an earlier id: {repeats:,}."
    finding = f"{result} The tests count each row as a different borrower, and so are too strict."
    return Outcome("amber" if repeats else "green", result, finding, {"repeated_ids": repeats})


_OURS = "A convention of creditkit."
TESTS = [
    Procedure(
        "reading", "Reading", "The file was read without doubt.", "Amber at any.", _OURS, _reading
    ),
    Procedure(
        "sample_size",
        "Sample size",
        "There are enough defaults and survivors for the tests.",
        f"Amber with fewer than {FEW} of either.",
        _OURS,
        _size,
    ),
    Procedure(
        "certain_pds",
        "PDs of 0 and 100%",
        "No outcome is impossible, and no loan was already in default.",
        "Red at one impossible outcome; amber at one PD of 100%.",
        _OURS,
        _certain,
    ),
    Procedure(
        "repeated_ids", "Repeated ids", "Each id appears once.", "Amber at one.", _OURS, _repeats
    ),
]
