"""Any input gives a result, a DataError or a FormulaError, in bounded time and memory.

The inputs are seeded. ``FUZZ_ROUNDS=50``, as in ``make fuzz``, tries fifty times as many.
"""

import io
import os
import random
import resource
import sys
import warnings
from collections import Counter
from time import process_time

import numpy as np
import pandas as pd
import pytest

import pickanystats as pa
from pickanystats.io import limits

pytestmark = pytest.mark.filterwarnings("error", "ignore::pickanystats.DataWarning")

ROUNDS = range(int(os.environ.get("FUZZ_ROUNDS", "1")))
INPUTS, LONG_INPUTS, LONG = 120, 5, 60_000
# Well above what linear work takes on any input here, and below what quadratic work does.
MOST_SECONDS, MOST_BYTES = 10, 300_000_000

rng = np.random.default_rng(0)
PICKS = pa.pick_any(
    rng.integers(2, size=(30, 6)),
    person_data=pd.DataFrame({"age": rng.normal(size=30), "g": list("ab") * 15}),
    object_data=pd.DataFrame({"price": rng.uniform(1, 2, 6)}),
)


def delimited(text, choose):
    content = text.encode(choose(["utf-8"] * 5 + ["utf-16", "cp1252"]), errors="replace")
    stated = [{"sep": ";"}, {"header_rows": 2}, {"header_rows": 0}, {"skip_rows": 1}]
    stated += [{"decimal": ","}, {"na_values": [1, "a"]}, {"keep_empty_rows": True}]
    read = choose([pa.read_table, pa.read_table, pa.pick_any, pa.ratings, pa.rankings, pa.paired])
    read(io.BytesIO(content), **choose([{}] * 7 + stated))


def headers(text, choose):
    width = max(line.count(",") for line in text.split("\n"))
    table = io.StringIO(f"{text}\n" + "".join(f"{at}{',1' * width}\n" for at in (7, 8, 9)))
    choose([pa.pick_any, pa.rankings])(table, columns=choose(["Q", "Q1", "Drinks?", "", "[", None]))


def cells(text, choose):
    stated = [{"separator": " "}, {"options": ["a", "b, c"]}, {"missing": "a"}]
    read = choose([pa.pick_any, pa.rankings])
    read({"Q": text.split("\n")}, answers="Q", **choose([{}] * 4 + stated))


def preflib(text, choose):
    choose([pa.rankings, pa.rankings, pa.read_table])(io.StringIO(text))


def pabulib(text, choose):
    choose([pa.pick_any, pa.rankings, pa.read_table])(io.StringIO(text))


def tasks(text, choose):
    stated = {"Q1_": {"columns": ["Q1", "Q2"], "codes": {1: 1, 2: -1}}, "n,i": {"shown": "i"}}
    pa.best_worst(io.StringIO(text), **next((stated[x] for x in stated if x in text), {}))


def design(text, choose):
    answers = {"v": [1, 2], "b1": [1, 2], "b2": [3, None]}
    stated = {"version": choose(["v", "v", None]), "positions": choose([False, False, True])}
    pa.best_worst(answers, design=io.StringIO(text), best=["b1", "b2"], **stated)


def formula(text, choose):
    with warnings.catch_warnings(action="ignore", category=pa.IdentificationWarning):
        pa.Model.from_formula(text, PICKS)


# For each parser: inputs that it takes, and pieces to put into them.
LANGUAGES = {
    delimited: (
        [
            "id,a,b\n1,1,0\n2,0,1\n3,1,1\n",
            'Title\n\nperson;a;b\n"x;y";1,5;2\nz;1.234;NA\nTotal;3;2\n',
            "first\tsecond\twinner\na\tb\ta\nb\tc\ttie\n",
            ",a,b\na,0,2\nb,1,0\n",
        ],
        [
            *',;\t|"\n\n\r .-+01a#é\0\x1e\x1f\ufeff[{',
            "1e999",
            "007",
            "NA",
            "true",
            "sep=;\n",
            "9" * 20,
        ],
    ),
    headers: (
        [
            "id,Drinks?,,\n,Tea,Milk,Juice",
            "id,Q1[a]. Drinks? [Tea],Q1[b]. Drinks? [Milk]",
            'id,Q1_1,Q1_2\nID,Drinks?-Tea,Drinks?-Milk\n"{""ImportId"":1}",,',
            ",Drinks?,,\nid,Q,Q/a,Q/other",
            "id,Tea: Drinks?,Milk: Drinks?",
        ],
        [*",,\n []()?/_.:-1a", " - ", "Q1", "Rank 1", "other", "(choice=", "Response", "id"],
    ),
    cells: (
        [
            "a;b\nb\nNA\nb;c;",
            "Walk, if dry, a\nCycle, if dry\na",
            "['a', 'b']\n[]\n['b']",
            "a > b\nb",
        ],
        [*";,|\n\n ()[]{}'\"\\>ab1é", "NA", "c(", "\\u00e9", "\\ud800", ", if ", " = "],
    ),
    preflib: (
        [
            "# DATA TYPE: toi\n# NUMBER VOTERS: 3\n# ALTERNATIVE NAME 1: a\n"
            "# ALTERNATIVE NAME 2: b\n2: 1,2\n1: {1,2}\n",
            "# NUMBER ALTERNATIVES: 3\n2: 1,{2,3}\n1: 3\n",
            "2\n1,a\n2,b\n3,3,2\n2,1,2\n1,{1,2}\n",
        ],
        [*"#:,{}\n\n 0129aé-²", "9" * 20, "# ALTERNATIVE NAME 3:", "cat"],
    ),
    pabulib: (
        [
            f"META\nkey;value\nnum_votes;2\nvote_type;{kind}\nPROJECTS\nproject_id;votes\n1;2\n2;1\n"
            "VOTES\nvoter_id;vote;age\n7;1,2;30\n8;1;\n"
            for kind in ("approval", "ordinal")
        ],
        [*';,"\n\n .0129aé', "9" * 20, "\nVOTES\n", "vote", "NA"],
    ),
    tasks: (
        [
            "person,task,object,best,worst\n7,1,a,1,0\n7,1,b,0,1\n",
            "person,i1,i2,i3,best,worst\n7,a,b,0,a,b\n8,c,a,b,b,\n",
            'person,i,best\n7,"[1, 2]",2\n8,"[3, 1]",3\n',
            "id,Q1_1,Q1_2,Q1_DO,Q2_1,Q2_2,Q2_DO_1,Q2_DO_2\n7,1,2,2|1,2,1,1,2\n8,,,,1,,2,1\n",
            "id,C1_1,C1_2,1.1_MAXDIFF,1.2_MAXDIFF\n7,Most,Least,a,b\n8,,Most,b,c\n",
        ],
        [*',|"\n _.-012a²', "NA", "_DO", "9" * 20, "_MAXDIFF", "Most"],
    ),
    design: (
        ["Version,Set,Item1,Item2\n1,1,1,2\n1,2,3,1\n2,1,2,3\n2,2,1,3\n", "a,b,c\n1,2,3\n3,2,1\n"],
        [*",\n .-0123a", "NA", "Item", "Set", "9" * 20],
    ),
    formula: (
        [
            "choice ~ vector(dim=1)",
            "choice ~ unfold(dim=2) + objects(np.log(price))",
            "choice ~ vector(dim=1) + persons(center(age) + C(g) + I(~(age > 0)))",
            "choice ~ vector(dim=1) + (1 | person)",
        ],
        [*"~+-*:()[],=|&'\" \n.0129#\\é", "age", "g", "price", "dim=", "vector(", "persons(", "I("],
    ),
}


@pytest.fixture(autouse=True)
def few_cells(monkeypatch):
    """A count of voters may rightly ask for all the memory that the limit allows."""
    monkeypatch.setattr(limits, "MAX_CELLS", 5_000_000)


def mutated(parser, generator, length=1):
    """Return an input with a few pieces cut out or put in, the last one repeated to a length."""
    examples, pieces = LANGUAGES[parser]
    text = generator.choice(examples)
    for left in reversed(range(generator.choice([1, 1, 2, 4, 12]))):
        at = generator.randrange(len(text) + 1)
        piece = "".join(generator.choices(pieces, k=generator.randrange(length > 1, 4)))
        times = max(length // len(piece), 1) if piece and not left else 1
        if set(piece) & set(",;\t|"):  # A column costs far more than a letter.
            times = times // 30 + 1
        text = text[:at] + piece * times + text[at + generator.choice([0, 0, 1, 3]) :]
    return text


def peak_bytes():
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (
        1 if sys.platform == "darwin" else 1024
    )


def outcome(parser, text, generator):
    start, peak = process_time(), peak_bytes()
    try:
        parser(text, generator.choice)
        result = "read"
    except (pa.DataError, pa.FormulaError):
        result = "refused"
    except Exception as error:
        raise AssertionError(f"{text[:300]!r} crashed") from error
    assert process_time() - start < MOST_SECONDS, f"{text[:300]!r} was slow"
    assert peak_bytes() - peak < MOST_BYTES, f"{text[:300]!r} was large"
    return result


@pytest.mark.slow
@pytest.mark.parametrize("seed", ROUNDS)
@pytest.mark.parametrize("parser", LANGUAGES)
def test_short_inputs(parser, seed):
    generator = random.Random(seed)
    counts = Counter(outcome(parser, mutated(parser, generator), generator) for _ in range(INPUTS))
    assert min(counts["read"], counts["refused"]) >= INPUTS / 100, counts


@pytest.mark.slow
@pytest.mark.parametrize("seed", ROUNDS)
@pytest.mark.parametrize("parser", LANGUAGES)
def test_long_inputs(parser, seed):
    generator = random.Random(seed)
    for _ in range(LONG_INPUTS):
        outcome(parser, mutated(parser, generator, LONG), generator)
