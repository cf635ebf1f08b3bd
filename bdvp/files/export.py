"""A self-contained folder for one design."""

from pathlib import Path

from bdvp._version import VERSION
from bdvp.files.design_file import design_text
from bdvp.fixedpoint import Design
from bdvp.fixedpoint.blocks import tops_of
from bdvp.hdl.export import export_files
from bdvp.support.output import PathLike, publishing
from bdvp.vectors import write_vectors
from bdvp.vectors.layout import layouts
from bdvp.vectors.stored import Stored
from bdvp.vectors.traffic.plain_bench import plain_script


def export_design(
    design: Design,
    out: PathLike,
    *,
    seed: int = 0,
    realizations: int | None = None,
    vectors: int | None = None,
    snr_db: float | None = None,
) -> Path:
    """Write the RTL of `design`, its integration files, a plain bench and a vector set, and return the folder.

    out: that folder. A file in it that the user has edited is never replaced.
    seed, realizations, vectors, snr_db: how the vector set is made, as in `write_vectors`.
    """
    vector_files = [layout.file for layout in layouts(design).values()]
    files = export_files(design, vector_files, VERSION) | {"design.toml": design_text(design)}
    scripts = {f"bench/{name}.script": top for name, top in tops_of(design).items()}
    with publishing(out, [*files, *scripts]) as staging:
        written = write_vectors(
            design, staging / "vectors", seed=seed, realizations=realizations, vectors=vectors, snr_db=snr_db
        )
        files |= {name: plain_script(top, Stored(written)) for name, top in scripts.items()}
        for name, text in files.items():
            (staging / name).parent.mkdir(exist_ok=True)
            (staging / name).write_text(text)
    return Path(out)
