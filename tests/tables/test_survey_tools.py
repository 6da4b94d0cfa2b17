"""Each line in the manual's table of survey tools reads a made-up export in that tool's layout."""

import re
from pathlib import Path

import pandas as pd
import pytest

import pickanystats as pa

pytestmark = pytest.mark.filterwarnings("error")

PAGE = (Path(__file__).parents[2] / "docs" / "data.md").read_text(encoding="utf-8")
TABLE = PAGE.partition("## Survey tools")[2].partition("\n## ")[0]
LINES = dict(re.findall(r"^\| (.+?) \|.*\| `(pa\..+)` \|$", TABLE, re.MULTILINE))
IMPORT_ID = '"{""ImportId"":""QID1""}"'
PICKS, RANKS = [[1, 1], [1, 0], [0, 1]], [[1, 2], [1, 2], [2, 1]]
PABULIB = "META\nkey;value\nvote_type;{}\nPROJECTS\nproject_id\nTea\nMilk\nVOTES\nvoter_id;vote\n"
DESIGN = "Version,Set,Item1,Item2\n1,1,Tea,Milk\n1,2,Milk,Tea"
EXPORTS = {
    "SurveyMonkey": "Respondent ID,Drinks?,\n,Tea,Milk\n7,Tea,Milk\n8,Tea,\n9,,Milk",
    "Qualtrics": "ResponseId,Q1_1,Q1_2\nResponse ID,Drinks? - Tea,Drinks? - Milk\n"
    f"{IMPORT_ID},{IMPORT_ID},{IMPORT_ID}\nR_a,Tea,Milk\nR_b,Tea,\nR_c,,Milk",
    "Qualtrics, one column": f"ResponseId,Q1\nResponse ID,Drinks?\n{IMPORT_ID},{IMPORT_ID}\n"
    'R_a,"Tea,Milk"\nR_b,Tea\nR_c,Milk',
    "Qualtrics, legacy": "V1,Q1_1,Q1_2\nResponseID,Drinks?-Tea,Drinks?-Milk\n"
    "R_a,1,1\nR_b,1,\nR_c,,1",
    "Google Forms": 'Timestamp,Drinks?\n1/2/2024,"Tea, Milk"\n1/2/2024,Tea\n1/3/2024,Milk',
    "Google Forms, grid": "Timestamp,Liking [Tea],Liking [Milk]\n"
    "1/2/24,1,2\n1/2/24,1,2\n1/3/24,2,1",
    "Microsoft Forms": "ID,Email,Drinks?\n"
    "1,anonymous,Tea;Milk;\n2,anonymous,Tea;\n3,anonymous,Milk;",
    "Microsoft Forms, ranking": "ID,Drinks?\n1,Tea;Milk;\n2,Tea;Milk;\n3,Milk;Tea;",
    "LimeSurvey": "id. Response ID,Q1[SQ001]. Drinks? [Tea],Q1[SQ002]. Drinks? [Milk]\n"
    "7,Yes,Yes\n8,Yes,No\n9,No,Yes",
    "LimeSurvey, ranking": "Response ID,Drinks? [Rank 1],Drinks? [Rank 2]\n"
    "7,Tea,Milk\n8,Tea,Milk\n9,Milk,Tea",
    "Kobo": "drinks;drinks/tea;drinks/milk;_id\ntea milk;1;1;7\ntea;1;0;8\nmilk;0;1;9",
    "ODK": "drinks,KEY\ntea milk,uuid:a\ntea,uuid:b\nmilk,uuid:c",
    "REDCap": "Record ID,Drinks? (choice=Tea),Drinks? (choice=Milk)\n"
    "7,Checked,Checked\n8,Checked,Unchecked\n9,Unchecked,Checked",
    "Qualtrics, MaxDiff matrix": "ResponseId,Q6_1,Q6_2,Q6_DO,Q7_1,Q7_2,Q7_DO\nResponse ID"
    + ",Drinks? - Tea,Drinks? - Milk,Drinks? - Display Order" * 2
    + f"\n{','.join([IMPORT_ID] * 7)}\nR_a,2,1,2|1,1,2,1|2",
    "Qualtrics, MaxDiff module": "C1_1,C1_2,C2_1,C2_2,1.1_MAXDIFF,1.2_MAXDIFF,2.1_MAXDIFF,"
    "2.2_MAXDIFF\nMost Important,Least Important,Most Important,Least Important,Tea,Milk,Milk,Tea",
    "Sawtooth": "sys_RespNum,sys_MXDVersion_MD,MD_1_b,MD_1_w,MD_2_b,MD_2_w\n7,1,Tea,Milk,Milk,Tea",
    "MaxDiff, a row for each object shown": "person,task,object,best,worst\n"
    "7,1,Tea,1,0\n7,1,Milk,0,1\n7,2,Tea,0,1\n7,2,Milk,1,0",
    "MaxDiff, a row for each task": "person,items,best,worst\n"
    '7,"[Tea, Milk]",Tea,Milk\n7,"[Milk, Tea]",Milk,Tea',
    "Mentions": "id,first,second\n7,Tea,Milk\n8,Tea,\n9,Milk,",
    "PrefLib": "# ALTERNATIVE NAME 1: Tea\n# ALTERNATIVE NAME 2: Milk\n2: 1,2\n1: 2,1",
    "Pabulib, approvals": f"{PABULIB.format('approval')}7;Tea,Milk\n8;Tea\n9;Milk",
    "Pabulib, rankings": f"{PABULIB.format('ordinal')}7;Tea,Milk\n8;Tea,Milk\n9;Milk,Tea",
    "SPSS, Stata": None,
    "SPSS, multiple-response set": None,
    "Model arenas": "id,model_a,model_b,winner\n"
    "7,Tea,Milk,model_a\n8,Milk,Tea,tie\n9,Tea,Milk,model_b",
}


@pytest.mark.slow
@pytest.mark.parametrize("tool", sorted(LINES | EXPORTS))
def test_the_line_reads_the_export(saved, spss, tool):
    path = saved(EXPORTS[tool] or "")
    if EXPORTS[tool] is None:
        table = pd.DataFrame(PICKS, columns=["q1_1", "q1_2"])
        labels = ["Tea: Drinks?", "Milk: Drinks?"]
        path = spss(table, "$drinks=D1 1 0  q1_1 q1_2\n", column_labels=labels)
    data = eval(LINES[tool], {"pa": pa, "path": path, "design": saved(DESIGN, "design.csv")})
    assert [name.lower() for name in data.object.values] == ["tea", "milk"]
    if "rating" in data:
        assert data.rating.values.tolist() == RANKS
    elif "task" in data.dims:
        assert data.choice.values.tolist() == [[[1, -1], [-1, 1]]]
    else:
        assert data.choice.values.tolist() == ([[1], [0.5], [0]] if "pair" in data.dims else PICKS)
