"""The answers in a PrefLib or Pabulib file, which says itself what its columns mean."""

import numpy as np

from pickanystats.tables.labels import label_index
from pickanystats.tables.layout import Duplicates, LabelledAxis, person_rows
from pickanystats.tables.source import Source


def read_ballots(
    source: Source, duplicates: Duplicates
) -> tuple[np.ndarray, LabelledAxis, LabelledAxis]:
    """Return the answers (person × object), the voters and the objects."""
    assert source.ballots is not None
    objects = source.ballots.objects
    rows, persons = person_rows(source, None, range(len(objects)), duplicates, None)
    values = source.frame.iloc[rows, : len(objects)].to_numpy(float, copy=True)
    return (
        values,
        LabelledAxis(persons.labels, source.frame.index.name, persons.covariates),
        LabelledAxis(label_index(objects.index), objects.index.name, list(objects.items())),
    )
