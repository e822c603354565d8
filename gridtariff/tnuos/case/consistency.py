"""Checks on a case that involve several columns or tables, beyond what the declarations can say."""

import unicodedata
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace

from gridtariff.errors import Finding, did_you_mean, name_some
from gridtariff.tables.reading.findings import condensed
from gridtariff.tnuos.case.anchors import misfits
from gridtariff.tnuos.case.model import Case

_UNREAD_COLUMN = ("missing_column", "misspelt_column", "duplicate_column", "wrong_unit")


def inconsistencies(case: Case, earlier: Sequence[Finding] = ()) -> list[Finding]:
    """Leaves out what may only follow from an earlier error, such as a cell that could not be read."""
    errors = [finding for finding in earlier if finding.severity == "error"]
    rows = {(error.file, error.row) for error in errors}
    columns = {
        (error.file, error.column) for error in errors if error.rule in _UNREAD_COLUMN or not error.row
    }
    about_rows = [
        finding
        for finding in (*_nodes(case), *_respelt(case), *_circuits(case), *_demand(case), *misfits(case))
        if (finding.file, finding.row) not in rows and (finding.file, finding.column) not in columns
    ]
    incomplete = {
        error.file for error in errors if error.rule == "ragged_row" or error.column in ("zone", "node")
    }
    about_zones = [finding for finding in _complete_zones(case) if finding.file not in incomplete]
    about_reference = [] if case.source("nodes") in incomplete else list(_reference(case))
    return condensed([*about_rows, *about_zones, *about_reference])


def _nodes(case: Case) -> Iterator[Finding]:
    mits = case.frames["nodes"]["mits"]
    if mits.notna().any():
        cause = "The cell is empty, though other nodes say whether they are on the MITS."
        yield from case.errors(
            "nodes", mits.index[mits.isna()], "mits", "partial_mits", cause, "Write true or false."
        )


def _respelt(case: Case) -> Iterator[Finding]:
    """North and NORTH would be two zones, each with its own tariff."""
    nodes = case.frames["nodes"]
    for column in ("generation_zone", "demand_zone", "site"):
        names = nodes[column].dropna().sort_index()
        usual: dict[str, str] = {}
        for name, _ in Counter(names.tolist()).most_common():
            first = usual.setdefault(
                unicodedata.normalize("NFKC", name).casefold().replace(" ", "").rstrip(".,"), name
            )
            if first != name:
                cause = f"'{name}' is all but the same as '{first}', and would count as another {column}."
                row, remedy = (
                    int(names.index[names == name][0]),
                    "Spell them alike, or tell them further apart.",
                )
                finding = Finding("respelt_name", cause, remedy, case.source("nodes"), row, column)
                yield replace(finding, severity="warning") if column == "site" else finding


def _circuits(case: Case) -> Iterator[Finding]:
    circuits = case.frames["circuits"]
    rows = circuits.index[(circuits["kind"] == "hvdc") & circuits["expansion_factor"].isna()]
    cause = "An HVDC link has no standard expansion factor."
    yield from case.errors("circuits", rows, "expansion_factor", "hvdc_factor", cause, "Give the link's own.")
    rows = circuits.index[
        (circuits["kind"] == "transformer") & (circuits["overhead_km"] + circuits["cable_km"] > 0)
    ]
    remedy = "Set both lengths to 0, or make it a line."
    yield from case.errors(
        "circuits", rows, "kind", "transformer_length", "A transformer has no length.", remedy
    )


def _complete_zones(case: Case) -> Iterator[Finding]:
    for table, column in (("connectivity", "generation_zone"), ("demand_bases", "demand_zone")):
        if len(case.frames[table]):
            absent = set(case.frames["nodes"][column].dropna().unique()) - set(case.frames[table]["zone"])
            if absent:
                cause = f"These zones have no row: {name_some(sorted(absent))}."
                yield Finding("missing_zone", cause, "List every zone.", case.source(table), column="zone")


def _demand(case: Case) -> Iterator[Finding]:
    bases, bands = case.frames["demand_bases"], case.frames["demand_bands"]
    rows = bases.index[bases["gross_hh_mw"] > bases["gross_peak_mw"]]
    cause = "Half-hourly demand is part of gross_peak_mw, but exceeds it."
    yield from case.errors(
        "demand_bases", rows, "gross_hh_mw", "hh_above_gross", cause, "Correct one of them."
    )
    rows = bases.index[(bases["gross_hh_mw"] < bases["gross_peak_mw"]) & ~(bases["nhh_twh"] > 0)]
    cause = "The zone has non-half-hourly demand, but no energy to charge it on."
    yield from case.errors("demand_bases", rows, "nhh_twh", "no_nhh_energy", cause, "Give the energy.")
    rows = bands.index[(bands["sites"] == 0) & (bands["consumption_gwh"] > 0)]
    remedy = "Give the number of sites, or leave it empty for unmetered demand."
    yield from case.errors(
        "demand_bands", rows, "sites", "no_sites", "The band consumes but has no sites.", remedy
    )
    if len(bands) and (bands["consumption_gwh"] == 0).all():
        cause = "No band consumes anything, so the residual cannot be shared."
        yield Finding("no_consumption", cause, "Give the consumption.", case.source("demand_bands"))


def _reference(case: Case) -> Iterator[Finding]:
    reference, nodes = case.parameters.text("reference"), case.frames["nodes"]["node"].dropna()
    if len(nodes) and reference not in ("demand", "generation") and not (nodes == reference).any():
        remedy = (
            did_you_mean(reference, ["demand", "generation", *nodes])
            or 'Use a node, "demand" or "generation".'
        )
        source = case.parameters.settings["reference"].source
        yield Finding("unknown_reference", f"The reference '{reference}' is not a node.", remedy, source)
