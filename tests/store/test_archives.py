import json
from dataclasses import asdict
from pathlib import Path

import numpy as np
import pytest
from helpers import DISK, SQUARE, hierarchy_of

from eigenladder.errors import StorageError
from eigenladder.machine.atomic import replacing
from eigenladder.mesh.geometry import cell_geometry
from eigenladder.schemes import Task
from eigenladder.solving.step import run_step
from eigenladder.store.meshes import load_mesh, save_mesh
from eigenladder.store.results import load_result, save_result

RELEASED = Path(__file__).parents[1] / "data" / "format-1"


@pytest.fixture(scope="module")
def result():
    hierarchy = hierarchy_of(problem="transmission", index=4, domain=SQUARE, refinements=1)
    return run_step(hierarchy, "direct", Task(level=1, count=3), None, 1)


def test_results_and_meshes_come_back_whole(tmp_path, result):
    save_result(tmp_path / "r.npz", result)
    np.testing.assert_equal(asdict(load_result(tmp_path / "r.npz")), asdict(result))
    mesh = hierarchy_of(problem="laplace", domain=DISK).mesh(1)
    save_mesh(tmp_path / "m.npz", mesh)
    np.testing.assert_equal(asdict(load_mesh(tmp_path / "m.npz")), asdict(mesh))


def test_files_of_format_1_open():
    """Laplace on the unit square, two cells across, degree 1: one unknown, with the value 32."""
    mesh, result = load_mesh(RELEASED / "mesh.npz"), load_result(RELEASED / "result.npz")
    assert cell_geometry(mesh)[0].sum() == pytest.approx(1)
    assert list(mesh.side_names) == ["left", "right", "bottom", "top"]
    assert result.values == pytest.approx([32])
    assert result.modes.vectors**2 == pytest.approx(np.array([[8]]))
    assert result.provenance["settings"]["problem"] == "laplace"


def flip_a_bit(path, result):
    data = bytearray(path.read_bytes())
    data[data.index(b"vectors.npy") + 400] ^= 1
    path.write_bytes(data)


def from_another_job(path, result):
    save_result(path.with_name("other.npz"), result)
    path.with_name("other.npz").replace(path)


def from_the_future(path, _):
    np.savez(path, header=json.dumps({"format": "eigenladder result", "version": 99}))


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda path, _: path.write_bytes(path.read_bytes()[:-200]), "truncated"),
        (lambda path, _: path.write_bytes(b""), "truncated"),
        (lambda path, _: np.savez(path, values=np.ones(3)), "not a stored result"),
        (
            lambda path, _: np.savez(path, header=np.array([{}], dtype=object)),
            "not a stored result",
        ),
        (lambda path, _: save_mesh(path, load_mesh(RELEASED / "mesh.npz")), "not a stored result"),
        (flip_a_bit, "damaged"),
        (from_another_job, "content of other.npz"),
        (from_the_future, "version 99"),
    ],
)
def test_a_damaged_or_foreign_file_is_named(tmp_path, result, damage, message):
    save_result(tmp_path / "r.npz", result)
    damage(tmp_path / "r.npz", result)
    with pytest.raises(StorageError, match=f"r.npz: .*{message}"):
        load_result(tmp_path / "r.npz")


def test_a_failed_write_leaves_the_old_file(tmp_path):
    path = tmp_path / "a.csv"
    path.write_text("old")
    with pytest.raises(StorageError, match="No space left"), replacing(path) as partial:
        partial.write_text("half")
        raise OSError(28, "No space left on device")
    assert [(p.name, p.read_text()) for p in tmp_path.iterdir()] == [("a.csv", "old")]
