"""Long tables and Darwin Core occurrences."""

import numpy as np

from mppp.data import InputError, Sample, Survey
from mppp.io.counts.sample_building import Matrix, Result, assemble, build, sparse
from mppp.io.layouts.records.record_rows import Records, records_of, sample_column
from mppp.io.notes import Notes, counted
from mppp.io.options import Options
from mppp.io.tables.roles import Roles


def read_long(roles: Roles) -> Result:
    options, notes = roles.table.options, roles.table.notes
    sample, unit = sample_column(roles), roles.given("unit_column")
    if unit is None and options.layout == "incidence":
        sample, unit = None, sample
        if unit is None:
            raise InputError("No column names the sampling units. Name it with --unit-column.")
    records = records_of(roles, sample=sample, unit=unit)
    samples = np.zeros(len(records.species), np.int32) if sample is None else records.others["sample"].codes
    if unit is not None:
        return "incidence", _incidence(records, samples, options, notes)
    matrix = _matrix(records, records.counts, samples, records.species.codes)
    if (records.counts > 1).any() and matrix.counts.nnz < np.count_nonzero(records.counts):
        notes.add("Added together the rows of a species within a sample.")
    # A handful of records can all be singletons by chance.
    return assemble(matrix, "long", options, notes, may_be_presence=matrix.counts.nnz >= 20)


def _incidence(records: Records, samples: np.ndarray, options: Options, notes: Notes) -> Sample | Survey:
    """Units belong to their sample, so that every site can have a trap 1."""
    species, labels = records.species, records.others["unit"]
    pairs, units = np.unique(samples.astype(np.int64) * len(labels.texts) + labels.codes, return_inverse=True)
    owners = pairs // len(labels.texts)
    found = sparse(records.counts, units, species.codes, (pairs.size, len(species.texts))).tocoo()
    sampled = np.bincount(owners)
    if options.units is None:
        notes.add("Only units that have a row are counted; if others held nothing, give the total with --units.")
    elif options.units < sampled.max():
        raise InputError(f"It has {counted(sampled.max(), 'sampling unit')}, which --units cannot lower.")
    matrix = _matrix(records, np.ones(found.nnz), owners[found.row], found.col)
    return build(matrix, options, np.maximum(sampled, options.units or 0))


def _matrix(records: Records, counts: np.ndarray, samples: np.ndarray, species: np.ndarray) -> Matrix:
    """Records that name no species are dropped. Their samples stay, as samples in which nothing was found."""
    titles = records.others["sample"].texts if "sample" in records.others else None
    labels = records.species.texts
    table = sparse(counts, samples, species, (len(titles) if titles else 1, len(labels)))
    return Matrix(table, titles, labels).take(species=np.array([bool(label) for label in labels]))
