"""From a real file to a summary and a decision."""

import pandas as pd
import pytest
import xarray as xr
from expected import expects

import pickanystats as pa


def checked(result):
    text = str(result.summary())
    assert result.converged and result.bse.notna().all()
    assert max(map(len, text.splitlines())) == 80 and "SIMULATED" not in text
    return text


@expects("encoding", "write_ins")
@pytest.mark.parametrize(
    ("read", "file", "options", "persons"),
    [
        (pa.pick_any, "StarWars", {"columns": "Which of the following Star Wars films"}, "1,186"),
        (pa.rankings, "StarWars", {"columns": "Please rank the Star Wars films"}, "1,186"),
        (pa.pick_any, "thanksgiving-2015-poll-data", {"columns": "Which type of pie"}, "1,058"),
        (pa.pick_any, "dask-2019-user-survey-results", {"answers": "Dask APIs"}, "259"),
    ],
)
def test_an_export_is_two_lines_from_a_summary(outside, read, file, options, persons):
    data = read(outside / "exports" / f"{file}.csv", **options)
    result = pa.fit(f"{'rating' if read is pa.rankings else 'choice'} ~ vector(dim=1)", data)
    assert f" {persons} " in checked(result)


@expects("dependent_answers", "unexplained_objects")
def test_a_new_school_is_launched_from_a_saved_fit(outside, tmp_path):
    tables = {f"{role}_data": outside / f"cems.{role}s.csv" for role in ("person", "object")}
    data = pa.paired(outside / "cems.csv", person="person", **tables)
    result = pa.fit("choice ~ vector(dim=1) + objects(specialization) + persons(study)", data)
    assert "dim1:specialization[T.finance]" in checked(result)
    result.save(tmp_path / "cems.nc")
    loaded, new = (
        pa.load(tmp_path / "cems.nc"),
        pd.DataFrame({"specialization": ["finance"]}, ["New"]),
    )
    xr.testing.assert_allclose(loaded.predict(objects=new), result.predict(objects=new))
    shares = loaded.shares(objects=new)
    assert shares["share"]["New"] == pytest.approx(shares["share"]["Stockholm"])
    assert set(shares["change"].nsmallest(2).index) & {"Stockholm", "StGallen", "London"}
