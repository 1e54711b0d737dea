import pytest

from hydromod.data.files.document import dump_document, read_document
from hydromod.errors import InputError


@pytest.fixture
def data(write):
    return lambda content, name="plant.yaml": read_document(write(content, name)).data


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_encodings_and_windows_line_ends(data, encoding):
    assert data("name: Alto Río\r\nmax: 1\r\n".encode(encoding)) == {"name": "Alto Río", "max": 1}


def test_scalars_mean_what_people_mean(data):
    text = "NO: [NO, on, 1e8, 010, 12:30, 2025-03-01, '5', True, ~]"
    assert data(text) == {"NO": ["NO", "on", 1e8, 10, "12:30", "2025-03-01", "5", True, None]}


def test_windows_paths(data):
    assert data(r'{file: "data\new\table.csv"}') == {"file": "data/new/table.csv"}
    assert data(r'{"file": "data\\new.csv"}', "plant.json") == {"file": r"data\new.csv"}


def test_text_pasted_from_a_page(data):
    for pasted in ("a: 1\n```\n", "a: 1\nb:\xa02\n", "b:\n\xa0\xa0c: 1\n"):
        with pytest.raises(InputError, match="line 2: has a code fence or a no-break space"):
            data(pasted)
    assert data("c: x\xa0y\n") == {"c": "x\xa0y"}
    assert data('// a note\n{"a": "//"}', "plant.json") == {"a": "//"}


def test_a_comment_in_another_code_page_does_no_harm(data):
    assert data("# 風車。\na: 1".encode("cp932")) == {"a": 1}


def test_aliases_and_merges(data):
    assert data("a: &unit {x: 1, y: 2}\nb: {<<: *unit, y: 3}")["b"] == {"x": 1, "y": 3}


def test_lines(write):
    document = read_document(write("a:\n  b:\n    - 1\n    - 2\n", "plant.yaml"))
    assert [document.line_of(place) for place in [("a",), ("a", "b", 1), ("a", "b", "c")]] == [1, 4, 2]


ALIASES = "a0: &a0 [1, 1]\n" + "".join(f"a{n + 1}: &a{n + 1} [*a{n}, *a{n}]\n" for n in range(40))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "the file is empty"),
        ("a: 1\nb: 2\na: 3", "line 3: a: is repeated: it is also on line 1"),
        ("a:\n\tb: 1", "not tabs"),
        ("a: {efficiency: 0,87}", "comma in its number"),
        ("a: [1, 2", "cannot be parsed"),
        ("a: 1\n---\na: 2", "second document"),
        ("a: !!python/name:len", "not allowed"),
        ("a: &a [*a]", "no finished"),
        ("[" * 5000, "limit of 50 levels"),
        (ALIASES, "limit of 10,000,000 values"),
    ],
    ids=lambda text: text[:20],
)
def test_refusals(data, text, cause):
    with pytest.raises(InputError, match=cause):
        data(text)


@pytest.mark.parametrize("suffix", [".yaml", ".json"])
def test_what_is_written_reads_back(data, suffix):
    names = ["NO", "1e8", "null", "", " a: b ", "A&B <1>", "*", "<<", "🌬", "a\nb", "a\u2028b", "#x", r"a\new"]
    content = {
        "names": names,
        "map": dict.fromkeys(names, 1e-5),
        "file": r"C:\new.csv",
        "list": [0.1, 1e22, None, True],
    }
    assert data(dump_document(content, suffix).encode(), f"plant{suffix}") == content
