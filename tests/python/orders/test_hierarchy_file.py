"""Hierarchy files, as spreadsheets and people save them."""

import codecs
import json
import warnings

import numpy as np
import pytest

import compgraph as cg
from compgraph.orders import Hierarchy

CSV = """id,parent,name,colour
0,,land,#000000
1,0,crop,#ffff00
2,0,forêt,#008000
11,1,winter wheat,
12,1,maize,#ff8000
"""
PARENTS = {1: 0, 2: 0, 11: 1, 12: 1}
NAMES = {0: "land", 1: "crop", 2: "forêt", 11: "winter wheat", 12: "maize"}
COLORS = {0: (0, 0, 0), 1: (255, 255, 0), 2: (0, 128, 0), 12: (255, 128, 0)}
EXPECTED = Hierarchy(PARENTS, NAMES, COLORS)
ROWS = [line.split(",") for line in CSV.splitlines()]
ENTRIES = [
    {"id": label, "parent": PARENTS.get(label), "name": name, "color": COLORS.get(label)}
    for label, name in NAMES.items()
]


@pytest.fixture
def read(tmp_path):
    def read(content, name="classes.csv", **options):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return Hierarchy.read(tmp_path / name, **options)

    return read


def nested(label):
    children = [nested(child) for child, parent in PARENTS.items() if parent == label]
    return {"id": label, "name": NAMES[label], "colour": COLORS.get(label), "children": children}


TABLES = {
    "clean": CSV,
    "utf-8 mark": CSV.encode("utf-8-sig"),
    "utf-16": CSV.replace(",", "\t").encode("utf-16"),
    "utf-16 big-endian": codecs.BOM_UTF16_BE + CSV.encode("utf-16-be"),
    "utf-16 unmarked": CSV.encode("utf-16-le"),
    "utf-32": CSV.encode("utf-32"),
    "decomposed accent": CSV.replace("ê", "e\u0302"),
    "windows lines": CSV.replace("\n", "\r\n") + "\x1a",
    "old mac lines": CSV.replace("\n", "\r"),
    "semicolons": "sep=;\n" + CSV.replace(",", ";"),
    "bars and spaces": CSV.replace(",", " | "),
    "title": '"Land cover, by id and parent\n,,,\n\n' + CSV,
    "blank rows": CSV.replace("\n", "\n\n,,,\n \n"),
    "comment": CSV + "# checked, by id, in May, twice, again\n",
    "pasted twice": CSV + CSV,
    "headings": CSV.replace("id,parent,name,colour", "Class ID,PARENT_ID, Name ,Color"),
    "other columns": "\n".join(",".join(["", *row[::-1], "note", ""]) for row in ROWS),
    "padded quotes": "\n".join(" , ".join(f'"{cell}"' for cell in row) for row in ROWS),
    "children first": "\n".join(",".join(row) for row in [ROWS[0], *ROWS[:0:-1]]),
    "wrapped cell": CSV.replace("winter wheat", '"winter\nwheat"'),
    "short row": CSV.replace("wheat,", "wheat"),
    "parents by name": CSV.replace(",1,", ",Crop,").replace(",0,", ",land,"),
    "decimals": CSV.replace(",1,", ",1.0,").replace("12,", "012,"),
    "root under itself": CSV.replace("0,,", "0,0,"),
    "root under -1": CSV.replace("0,,", "0,-1,"),
    "root under NA": CSV.replace("0,,", "0,NA,"),
    "colours": CSV.replace("#000000", "Black").replace("#ffff00", "255 255 0").replace("#", ""),
}
DOCUMENTS = {
    "list": ENTRIES,
    "list in an object": {"title": "cover", "classes": ENTRIES},
    "objects by id": {entry["id"]: {k: entry[k] for k in list(entry)[1:]} for entry in ENTRIES},
    "mappings": {"parents": PARENTS, "names": NAMES, "colors": COLORS},
    "nested": nested(0),
    "text": [dict(zip(map(str.upper, ROWS[0]), row, strict=True)) for row in ROWS[1:]],
}


@pytest.mark.parametrize("form", TABLES)
def test_tables(read, form):
    assert read(TABLES[form]) == EXPECTED


@pytest.mark.parametrize("form", DOCUMENTS)
def test_json(read, form):
    text = json.dumps(DOCUMENTS[form], indent=1, ensure_ascii=False)
    assert read(text, "classes.JSON") == read(text.encode("utf-16"), "classes.txt") == EXPECTED


def test_the_root_needs_no_row(read):
    assert read("id,parent\n1,0\n2,0\n11,1\n12,1") == Hierarchy(PARENTS)
    assert read(json.dumps(PARENTS)) == Hierarchy(PARENTS)


def test_a_code_page_is_not_guessed_silently(read):
    with pytest.warns(UserWarning, match="line 4 is not UTF-8"):
        assert read(CSV.encode("cp1252")) == EXPECTED
    assert read("id,parent,name\n1,0,лес".encode("cp1251"), encoding="cp1251").names == {1: "лес"}


def test_names_that_look_like_something_else(read):
    found = read("id,parent,name\n9,,none\n2,none,pasture\n3,2,3")
    assert found.parents == {2: 9, 3: 2}
    assert read("id,parent,name\n2,0,pasture\n21,pasture,pasture").parents == {2: 0, 21: 2}
    assert read("id,parent_name,name\n1,,2\n2,2,x").parents == {2: 1}


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "the file is empty"),
        ("id,parent\n", "lists no class"),
        ("\n1,0\n2,0", "no line names the columns id and parent.*line 2 reads '1,0'"),
        ("id,parent,ID\n1,0,2", "line 1: two columns are called 'id'"),
        (CSV + "12,2,maize,", "line 7: label 12 is already on line 6"),
        (CSV + "1.000,0,x,", "line 7: the id must be a whole number.*'1.000'"),
        (CSV + "4E+09,0,x,", "line 7: the id must be a whole number"),
        (CSV + ",0,x,", "line 7: the id must be a whole number"),
        (CSV + "13,corp,x,", "line 7: parent 'corp' is neither"),
        (CSV + "3,0,crop,\n31,crop,x,", "line 8: parent 'crop' is the name on line 3 and line 7"),
        (CSV + "3,0,2,\n4,2,x,", "line 8: parent '2' is both an id and the name on line 7"),
        (CSV + "13,1,peas, beans,red", "line 7: there are more cells"),
        (CSV + '13,1,"peas,\n14,1,beans,', "line 7: a quote is not closed"),
        (CSV + "13,1,peas,greeny", "line 7: 'greeny' is not a colour"),
        (CSV + "5,,sea,", r"labels 0, 5 have no parent.*5 is on line 7"),
        (CSV + "13,99,peas,", "99 is only a parent, on line 7"),
        (CSV + "5,6,a,\n6,5,b,", "cycle 5 -> 6 -> 5.*5 is on line 7; 6 is on line 8"),
        (CSV.encode() + b"\x81", "line 7: this is not utf-8 text"),
        (b"PK\x03\x04", "save the sheet as CSV"),
        ('[{"id": 1,\n"parent": }]', "line 2: this is not valid JSON"),
        ('{"1": 0, "1": 2}', "the key '1' has two values"),
        ('[{"id": 1, "parent": 0}, {"id": true}]', "entry 2: the id must be"),
        ('[{"id": 1, "parent": 0}, 2]', "item 2 of a list is not an object"),
        ('{"a": ' * 100_000, "nested too deeply"),
    ],
    ids=lambda value: str(value)[-24:],
)
def test_what_is_ambiguous_or_wrong_is_named(read, content, message):
    with pytest.raises(ValueError, match=f"classes.csv: .*{message}"):
        read(content)


def test_a_huge_file_is_refused(tmp_path):
    with (tmp_path / "map.tif").open("wb") as file:
        file.truncate(2**27)
    with pytest.raises(cg.LimitError, match="64 MiB"):
        Hierarchy.read(tmp_path / "map.tif")


@pytest.mark.parametrize(
    "content",
    [CSV.encode(), TABLES["utf-16"], TABLES["padded quotes"].encode()]
    + [json.dumps(DOCUMENTS[form]).encode() for form in ("list", "mappings", "nested")],
    ids=["csv", "utf-16", "quotes", "list", "mappings", "nested"],
)
def test_a_damaged_file_gives_an_error_or_a_hierarchy(read, content):
    rng = np.random.default_rng(0)
    refused = 0
    for trial in range(300):
        damaged = bytearray(content[: rng.integers(len(content))] if trial % 3 == 0 else content)
        for at in rng.integers(len(content), size=trial % 3):
            damaged[at] ^= 1 << int(rng.integers(8))
        try:
            with warnings.catch_warnings(action="ignore"):
                found = read(bytes(damaged))
        except ValueError as error:
            assert "classes.csv: " in str(error)
            assert "\n" not in str(error)
            refused += 1
        else:
            assert set(found.labels) == {found.root, *found.parents}
    assert 0 < refused < 300


KEYS = ["id", "parent", "name", "color", "children", "parents", "names", "colors", "classes", "1"]
CELLS = ["", "0", "1", "2", "-1", "1.5", "1e400", "nan", "9" * 5000, "#f00", "red", '"', "\0", "²"]
ATOMS = [*CELLS, None, True, 0, 1, 2, 2**63, -(2**70), 0.5, float("inf"), float("nan")]


def random_json(rng, depth):
    size = rng.integers(5)
    if depth == 0 or rng.random() < 0.3:
        return ATOMS[rng.integers(len(ATOMS))]
    if rng.random() < 0.4:
        return [random_json(rng, depth - 1) for _ in range(size)]
    return {str(rng.choice(KEYS)): random_json(rng, depth - 1) for _ in range(size)}


def with_a_random_part(document, rng):
    if not (isinstance(document, dict | list) and document) or rng.random() < 0.15:
        return random_json(rng, 2)
    keys = list(document) if isinstance(document, dict) else range(len(document))
    changed, key = document.copy(), keys[rng.integers(len(keys))]
    changed[key] = with_a_random_part(document[key], rng)
    return changed


def random_files(rng):
    yield from ("[" * 100_000, '{"id": 0, "children": [' * 5000, "id,parent\n" + "1" * 200_000)
    for _ in range(150):
        yield from (json.dumps(with_a_random_part(one, rng)) for one in DOCUMENTS.values())
        rows = [[rng.choice(CELLS) if rng.random() < 0.1 else c for c in row] for row in ROWS[:-1]]
        yield "\n".join(rng.choice([",", ";", "\t"]).join(row) for row in rows)


def test_any_values_in_a_well_formed_file_give_an_error_or_a_hierarchy(read):
    outcomes = set()
    for content in random_files(np.random.default_rng(1)):
        try:
            with warnings.catch_warnings(action="ignore"):
                found = read(content.encode())
                sieved = cg.sieve(np.array(found.labels), 2, hierarchy=found)
        except ValueError as error:
            assert "classes.csv: " in str(error), content[:200]
            outcomes.add("refused")
        else:
            assert set(sieved.tolist()) <= set(found.labels)
            outcomes.add("read")
    assert outcomes == {"refused", "read"}
