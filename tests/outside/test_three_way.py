"""Three-way picks on real data, against R and against correspondence analysis."""

import numpy as np
import pytest
from scipy.spatial.distance import pdist

import pickanystats as pa

COLAS = ["Coke", "Diet Coke", "Coke Zero", "Pepsi", "Diet Pepsi", "Pepsi Max"]


@pytest.fixture(scope="module")
def colas(outside):
    return pa.pick_any(outside / "cola_image.csv", grid="{attribute} - {object}", options=COLAS)


@pytest.mark.parametrize(("dim", "llf"), [(0, -9809.2820), (1, -8107.1625), (2, -7633.4094)])
def test_colas_have_the_likelihood_of_glm_and_gnm(colas, dim, llf):
    result = pa.fit(f"choice ~ vector(dim={dim})", colas, penalty=0)
    assert result.llf == pytest.approx(llf, abs=1e-3)


def test_the_map_shows_which_colas_lead_on_a_word(colas):
    result = pa.fit("choice ~ vector(dim=2)", colas)
    projections = result.object_coords.dot(result.attribute_coords, "dim").to_pandas()
    for word in ("feminine", "innocent", "sleepy"):
        assert set(projections[word].nlargest(2).index) == {"Diet Coke", "Diet Pepsi"}
    assert projections["traditional"].idxmax() == "Coke"


@pytest.mark.parametrize("name", ["beer", "colas", "car_image", "strawberry_cata"])
def test_distances_are_like_those_of_correspondence_analysis(outside, colas, name):
    data = colas if name == "colas" else pa.datasets.load_beer()
    if "_" in name:
        data = pa.pick_any(outside / f"{name}.csv", object="object", attributes=True)
    table = data.choice.sum("person").values / data.choice.sum().item()
    rows, independent = table.sum(axis=1), np.outer(table.sum(axis=1), table.sum(axis=0))
    left, sizes, _ = np.linalg.svd((table - independent) / np.sqrt(independent))
    theirs = left[:, :2] * sizes[:2] / np.sqrt(rows)[:, None]
    ours = pa.fit("choice ~ vector(dim=2)", data).object_coords
    assert np.corrcoef(pdist(ours), pdist(theirs))[0, 1] > 0.9


@pytest.mark.parametrize(
    ("name", "plain", "mixed", "sd"),
    [("anger", -3156.5768, -3145.6893, 0.2760), ("hostility", -9371.6193, -8684.3976, 0.8926)],
)
def test_occasions_have_the_likelihood_of_glm_and_lme4(outside, name, plain, mixed, sd):
    data = pa.pick_any(outside / f"{name}.csv", occasion="situation")
    assert pa.fit("choice ~ vector(dim=0)", data, penalty=0).llf == pytest.approx(plain, abs=1e-3)
    result = pa.fit("choice ~ vector(dim=0) + (1 | person)", data, penalty=0)
    assert result.llf == pytest.approx(mixed, abs=1e-2)
    assert result.random_sd["person"] == pytest.approx(sd, abs=1e-3)
