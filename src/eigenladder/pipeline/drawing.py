"""The job that draws a target's figures."""

from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

from matplotlib.figure import Figure

from eigenladder.analysis.claims import coarse_sweep
from eigenladder.pipeline.aggregating import read_csv
from eigenladder.pipeline.manifest import Manifest, Member
from eigenladder.pipeline.records import write_json
from eigenladder.pipeline.solving import stored_problem
from eigenladder.report import curves, mesh_figures, mode_figures, style
from eigenladder.storage import load_result

_PICTURE_UNKNOWNS = 40_000  # more would not show

Drawing = tuple[str, str, Callable[[], Figure]]  # name, caption, and how to draw it


def draw_figures(manifest: Manifest, folder: Path) -> None:
    """Write each as PNG and PDF to figures/, with the captions in order in captions.json."""
    captions = {}
    for name, caption, draw in [
        _mesh(manifest),
        *_curves(manifest, folder),
        *_filter(manifest),
        _modes(manifest),
    ]:
        style.save(draw, *(folder / "figures" / f"{name}.{suffix}" for suffix in ("png", "pdf")))
        captions[name] = caption
    write_json(folder / "figures" / "captions.json", captions)


def _mesh(manifest: Manifest) -> Drawing:
    meshes, seen = {}, set()
    for member in manifest.cases.values():
        if member.meshes[0] not in seen:
            seen.add(member.meshes[0])
            problem = stored_problem(member.settings, member.meshes)
            meshes[member.label] = problem.mesh(0), problem.conditions()
    return (
        "mesh",
        "The mesh of level 0 and its boundary conditions.",
        partial(mesh_figures.draw_conditions, meshes),
    )


def _curves(manifest: Manifest, folder: Path) -> Iterator[Drawing]:
    rows = curves.with_distances(read_csv(folder / "rates.csv"))
    for case, member in manifest.cases.items():
        own = rows[rows["case"] == case]
        if not own.empty:
            against = (
                "the reference values"
                if own["error"].notna().all()
                else "the best values of this run, where there is no reference"
            )
            name, prefix = (
                (f"errors-{case}", f"{member.label}. ") if manifest.paper else ("errors", "")
            )
            caption = f"{prefix}Errors against {against}. Those below round-off are left out."
            yield name, caption, partial(curves.draw_errors, own, member.symbol)
    if not (costs := curves.costs_of(rows)).empty:
        labels = {case: member.label for case, member in manifest.cases.items()}
        caption = "Error against solve time, coarser steps included and assembly left out."
        yield "cost", caption, partial(curves.draw_costs, costs, labels)
    if (
        manifest.paper
        and not (sweep := coarse_sweep(manifest.paper, read_csv(folder / "eigenvalues.csv"))).empty
    ):
        caption = "How coarse the first mesh may be: two-grid loses accuracy above the dashed line."
        yield "coarse-mesh", caption, partial(curves.draw_coarse_sweep, sweep)


def _filter(manifest: Manifest) -> Iterator[Drawing]:
    results = {}
    for member in reversed(manifest.members):
        result = load_result(Path(member.finest(scheme="direct").path), vectors=False)
        if "rejected_values" in result.modes.extras and not member.aside:
            results[member.case] = (
                f"{member.label}\n{member.element}, {result.unknowns:,} unknowns",
                result,
            )
    if results:
        caption = "The filter keeps the modes below the dashed line."
        yield "filter", caption, partial(curves.draw_filter, dict(reversed(results.values())))


def _modes(manifest: Manifest) -> Drawing:
    gallery = manifest.paper.gallery if manifest.paper else None
    members = (
        [manifest.member(name) for name in gallery.studies] if gallery else manifest.members[:1]
    )

    def row(member: Member) -> list[mode_figures.Panel]:
        result = load_result(Path(member.finest(_PICTURE_UNKNOWNS).path))
        cells = (
            f"{(member.cells or 1) * 2**level}"
            for level in dict.fromkeys([result.coarse_level, result.level])
        )
        label = f"{member.label}, {' → '.join(cells)} cells" if gallery else ""
        return mode_figures.panels_of(
            stored_problem(member.settings, member.meshes),
            result,
            gallery.indices if gallery else None,
            label,
        )

    panels = [panel for member in members for panel in row(member)]
    caption = "Eigenfunctions; of complex ones the real part, and of solids a slice at constant z."
    return (
        "eigenfunctions",
        caption,
        partial(mode_figures.draw_modes, panels, len(gallery.indices) if gallery else 3),
    )
