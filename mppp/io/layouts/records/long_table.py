"""Long tables and Darwin Core occurrences: records added up by sample and species."""

import numpy as np

from mppp.data import InputError, Sample, Survey
from mppp.data.phrases import counted
from mppp.io.counts.count_matrix import CountMatrix, sparse_counts
from mppp.io.counts.sample_building import Parsed, build_data, interpret_counts
from mppp.io.layouts.records.record_columns import find_sample_column
from mppp.io.layouts.records.record_rows import Records, read_records
from mppp.io.notes import Notes
from mppp.io.options import Options
from mppp.io.tables.roles import ColumnRoles
from mppp.io.text import headings


def read_long(roles: ColumnRoles) -> Parsed:
    """The abundances in a table of records, or its incidence if a column names sampling units."""
    options, notes = roles.options, roles.notes
    sample_column = find_sample_column(roles)
    unit_column = roles.from_option("unit_column")
    if unit_column is None and options.layout == "incidence":
        if sample_column is None:
            raise InputError("No column names the sampling units. Name it with --unit-column.")
        unit_column = sample_column
        sample_column = None
    records = read_records(roles, sample=sample_column, unit=unit_column)
    samples = np.zeros(len(records.species), np.int32) if sample_column is None else records.columns["sample"].codes
    if unit_column is not None:
        return Parsed("incidence", _incidence(records, samples, options, notes))
    notes.pooled += roles.names_of(_pooled_columns(roles, sample_column))
    matrix = _count_matrix(records, records.counts, samples, records.species.codes)
    if (records.counts > 1).any() and matrix.counts.nnz < np.count_nonzero(records.counts):
        notes.add("Added together the rows of a species within a sample.")
    # A handful of records can all be singletons by chance.
    return interpret_counts(matrix, "long", options, notes, may_be_incidence=matrix.counts.nnz >= 20)


def _pooled_columns(roles: ColumnRoles, sample_column: int | None) -> list[int]:
    """The columns of plots or dates that differ within a sample, or may do so below the head of the table."""
    samples = [""] * len(roles.table.head) if sample_column is None else roles.head_cells[sample_column]

    def differs(index: int) -> bool:
        is_unknown = len(set(samples)) == 1 and not roles.table.fits_in_head and roles.has_values(index)
        return is_unknown or len(set(zip(samples, roles.head_cells[index], strict=True))) > len(set(samples))

    headed = roles.with_heading(headings.UNITS + headings.DATES)
    return [index for index in headed if index != sample_column and differs(index)]


def _incidence(records: Records, samples: np.ndarray, options: Options, notes: Notes) -> Sample | Survey:
    """The number of units that hold each species in each sample. `samples` has the code of each record's sample.

    A unit is a name within a sample, so that every site can have a trap 1.
    """
    species, unit_names = records.species, records.columns["unit"]
    names = len(unit_names.levels)
    unit_ids, unit_of_record = np.unique(samples.astype(np.int64) * names + unit_names.codes, return_inverse=True)
    sample_of_unit = unit_ids // names
    shape = (unit_ids.size, len(species.levels))
    presences = sparse_counts(records.counts, unit_of_record, species.codes, shape).tocoo()
    units_per_sample = np.bincount(sample_of_unit)
    if options.units is None:
        notes.add("Only units that have a row are counted; if others held nothing, give the total with --units.")
    elif options.units < units_per_sample.max():
        raise InputError(f"It has {counted(units_per_sample.max(), 'sampling unit')}, which --units cannot lower.")
    matrix = _count_matrix(records, np.ones(presences.nnz), sample_of_unit[presences.row], presences.col)
    return build_data(matrix, options, np.maximum(units_per_sample, options.units or 0))


def _count_matrix(records: Records, counts: np.ndarray, samples: np.ndarray, species: np.ndarray) -> CountMatrix:
    """The sums of `counts` by the codes of their samples and species.

    Records that name no species are dropped. Their samples stay, as samples in which nothing was found.
    """
    sample_names = records.columns["sample"].levels if "sample" in records.columns else None
    species_names = records.species.levels
    shape = (len(sample_names) if sample_names else 1, len(species_names))
    matrix = CountMatrix(sparse_counts(counts, samples, species, shape), sample_names, species_names)
    return matrix.select(species=np.array([bool(name) for name in species_names]))
