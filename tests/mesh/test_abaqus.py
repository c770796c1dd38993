"""Decks of Abaqus and CalculiX, in the spellings that the format allows."""

from itertools import product

import numpy as np
import pytest
from helpers import run, values, warned
from hypothesis import given, settings
from hypothesis import strategies as st

from eigenladder.errors import StudyError
from eigenladder.mesh.files.abaqus.vocabulary import spelt_out
from eigenladder.mesh.files.conversion import read_mesh
from eigenladder.mesh.files.formats import companions
from eigenladder.mesh.geometry import true_measures, true_volumes

# A bar of three unit bricks along x. Its nodes 1 to 4 lie at x = 0.
NODES = [(x, y, z) for x in range(4) for y, z in ((0, 0), (1, 0), (1, 1), (0, 1))]
BRICKS = [tuple(range(4 * k + 1, 4 * k + 9)) for k in range(3)]


def rows(table):
    return [", ".join(map(str, (k, *row))) for k, row in enumerate(table, 1)]


BAR = "\n".join(["*NODE", *rows(NODES), "*ELEMENT, TYPE=C3D8", *rows(BRICKS), ""])
ROOTS = [
    ["*NSET, NSET=Root", "1, 2, 3, 4"],
    ["*NSET, NSET=Root", "1, 2,", "*NSET, NSET=ROOT", "3", "4"],
    ["*NSET, NSET=Root, GENERATE", "1, 4"],
    ["*NSE, NS=Root, GEN", "1, 4"],
    ["*NSET, NSET=Root,", "GEN", "1, 4"],
    ["*SURF, NA=Root", "1, S1"],
    ["*NSET, GENERATE,", "NSET=Root", "1, 3, 2", "2, 4, 2"],
    ["*NSET, NSET=low", "1, 2", "*NSET, NSET=Root", "LOW, 3, 4"],
    ["*SURFACE, NAME=Root", "1, S1"],
    ["*ELSET, ELSET=_first", "1", "*SURFACE, TYPE=ELEMENT, NAME=Root", "_first, S1"],
    ["*NSET, NSET=n", "1, 2, 3, 4", "*SURFACE, NAME=Root, TYPE=NODE", "n"],
]
TIPS = [
    ["*ELS, EL=Tip, GENER", "2, 3"],
    ["*ELSET, ELSET=Tip", "2, 3"],
    ["*ELSET, ELSET=Tip, GENERATE", "2, 3, 1"],
    ["*ELSET, ELSET=last", "3,", "*ELSET, ELSET=Tip", "2, last"],
]


@st.composite
def spellings(draw):
    """The files of a deck, by name."""
    cut, kind = draw(st.integers(1, 16)), draw(st.sampled_from(["C3D8", "C3D8R", "C3D8I", "DC3D8"]))
    number = draw(st.sampled_from(["{}", "{}.", "{:.6E}", "{}.0D0"]))
    nodes = rows([[number.format(c) for c in node] for node in NODES])
    bricks = rows(BRICKS)
    if draw(st.booleans()):  # continued on a second line
        bricks = [part for row in bricks for part in (row[: row.rindex(",") + 1], row.split()[-1])]
    lines = ["*HEADING", "a bar, of 3 bricks", "*NODE, NSET=Nall", *nodes[:cut], "*NODE"]
    lines += [*nodes[cut:], f"*ELEMENT, TYPE={kind}, ELSET=Eall", *bricks]
    lines += [*draw(st.sampled_from(ROOTS)), *draw(st.sampled_from(TIPS))]
    lines += ["*MATERIAL, NAME=steel", "*ELASTIC", "2e5, 0.3", "*STEP", "*FREQUENCY", "5"]
    for place in draw(st.lists(st.integers(0, len(lines)), max_size=4)):
        lines.insert(place, draw(st.sampled_from(["** a comment, with *NODE", ""])))
    case = draw(st.sampled_from([str, str.lower, str.upper]))
    comma = draw(st.sampled_from([", ", ",", " ,\t"]))
    lines, files, name = [case(line.replace(", ", comma)) for line in lines], {}, "deck.INP"
    for depth in range(draw(st.integers(0, 3))):
        starts = [k for k, line in enumerate(lines) if not line.upper().startswith("NSET")]
        place = draw(st.sampled_from(starts))
        files[name] = [*lines[:place], f"*Include, Input=part{depth}.msh"]
        lines, name = lines[place:], f"part{depth}.msh"
    end = draw(st.sampled_from(["\n", "\r\n"]))
    return {name: end.join(own) for name, own in (files | {name: lines}).items()}


@settings(max_examples=150)
@given(spellings())
@pytest.mark.slow
def test_one_mesh_in_many_spellings(tmp_path_factory, files):
    folder = tmp_path_factory.mktemp("deck")
    for name, text in files.items():
        (folder / name).write_bytes(text.encode())
    mesh = read_mesh(folder / "deck.INP")
    volumes, root = true_volumes(mesh), mesh.boundary(["root"])
    assert volumes.sum() == pytest.approx(3)
    assert volumes[np.isin(mesh.regions, mesh.tags("tip", "region"))].sum() == pytest.approx(2)
    assert true_measures(mesh, root).sum() == pytest.approx(1)
    assert not mesh.points[mesh.facet_vertices(root), 0].any()
    assert len(companions(folder / "deck.INP")) == len(files) - 1


@pytest.fixture
def deck(tmp_path):
    def save(text):
        (tmp_path / "a.inp").write_text(text)
        return tmp_path / "a.inp"

    return save


def test_instances_are_placed_and_the_analysis_is_said_to_be_unread(deck):
    placements = {"one": "", "two": "0, 5, 0\n0, 5, 0, 0, 5, 1, 90\n"}
    instances = [
        f"*Instance, name={n}, part=bar\n{t}*End Instance\n" for n, t in placements.items()
    ]
    part = f"*Part, name=bar\n{BAR}*Nset, nset=root, generate\n1, 4\n*End Part\n"
    path = deck(f"{part}*Assembly, name=all\n{''.join(instances)}*End Assembly\n*Boundary\n")
    assert read_mesh(path).points.min(axis=0) == pytest.approx([-1, 0, 0])
    assert read_mesh(path).points.max(axis=0) == pytest.approx([3, 8, 1])
    study = {"problem": "laplace", "domain": {"file": path}, "degree": 4, "refinements": 0}
    both, one = (run(**study, eigenvalues=2, dirichlet=name) for name in ("root", "two.root"))
    assert values(both) == pytest.approx([np.pi**2 / 36] * 2)
    assert values(one) == pytest.approx([0, np.pi**2 / 36])
    assert warned(both, "not its materials")


SQUARE = [(0, 0), (1, 0), (1, 1), (0, 1), (0.5, 0), (1.3, 0.5), (0.5, 1), (0, 0.5)]


@pytest.mark.parametrize(("kind", "face"), list(product(["CPS8R", "CPE8"], range(4))))
def test_the_faces_of_a_quadratic_plane_element(deck, kind, face):
    lines = ["*NODE", *rows(SQUARE), f"*ELEMENT, TYPE={kind}", *rows([range(1, 9)])]
    mesh = read_mesh(deck("\n".join([*lines, "*SURFACE, NAME=s", f"1, S{face + 1}"])))
    assert true_volumes(mesh).sum() == pytest.approx(1 + 2 / 3 * 0.3)  # with a parabolic segment
    ends = mesh.points[mesh.facet_vertices(mesh.boundary(["s"]))][0]
    assert set(map(tuple, ends)) == {SQUARE[face], SQUARE[(face + 1) % 4]}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (BAR + "*NGEN\n1, 4", r"line 22: has the keyword \*NGEN"),
        (BAR + "*INCLUDE, INPUT=gone.inp", "includes gone.inp, which is missing"),
        (BAR + "*INCLUDE, INPUT=a.inp", "includes itself"),
        (BAR + "*NSET, NSET=a\nb", "the node set B is not defined"),
        (BAR.replace("C3D8", "U1"), "elements of the type U1"),
        (BAR.replace("TYPE=C3D8", "TYPE=B31"), "only elements of the type B31"),
        (f"*PART, NAME=a\n{BAR}*END PART\n*PART, NAME=b\n{BAR}", "parts a, b, but no instance"),
        (BAR[:-8], "damaged.*too few nodes"),
    ],
    ids=lambda value: value if len(value) < 50 else "",
)
def test_what_is_not_understood_is_refused_by_name(deck, text, message):
    with pytest.raises(StudyError, match=message):
        read_mesh(deck(text))


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        ("*NSET, NSET=Root, GENERAT\n1, 4, 3\n*NGE\n1, 4", r"the keyword \*NGEN"),
        ("*NSET, NSET=Root, SPAN\n1, 4", "line 22: .*the parameter SPAN"),
        ("*NSET, NSET=Root, IN\n1, 4", "may stand for INSTANCE or INTERNAL"),
        ("*EL, ELSET=Tip\n1", "may stand for ELEMENT or ELSET"),
        ("*ELEMNT, TYPE=C3D8\n1", r"Did you mean \*ELEMENT"),
    ],
)
def test_what_might_change_the_mesh_is_not_passed_over(tmp_path, lines, message):
    (tmp_path / "bar.inp").write_text(BAR + lines)
    with pytest.raises(StudyError, match=message):
        read_mesh(tmp_path / "bar.inp")


@pytest.mark.parametrize("line", ["*ELEMENT TYPE=CPS4,ELSET=B", "*NSET NSET=L", "*NEST,NSET=L"])
def test_a_slip_in_a_keyword_is_not_passed_over(tmp_path, line):
    (tmp_path / "slip.inp").write_text(f"*NODE\n1, 0, 0\n{line}\n1\n")
    with pytest.raises(StudyError, match=r"line 3: .*(no comma|Did you mean \*NSET)"):
        run(problem="laplace", domain={"file": str(tmp_path / "slip.inp")})


@pytest.mark.parametrize("keyword", ["NGENNSET=A", "ELEMTYPE=C3D4", "NSETGENERATE"])
def test_a_missing_comma_hides_no_keyword(keyword):
    with pytest.raises(StudyError, match="no comma"):
        spelt_out(keyword)


@pytest.mark.parametrize("keyword", ["ELEMENTOUTPUT", "NODEPRINT", "SURFACEPROPERTY"])
def test_a_longer_keyword_is_not_taken_for_a_missing_comma(keyword):
    assert spelt_out(keyword) == keyword
