"""A finished chart."""

from copy import deepcopy
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import vl_convert

from scenarios.io.files import FilePath, write_atomically
from scheduler.model.errors import InputError
from shopsim.reports.drawing.style import THEME

if TYPE_CHECKING:
    import altair as alt

_SHARPNESS = 2  # pixels per point of a PNG


@dataclass(frozen=True, repr=False)
class Picture:
    """A chart that shows in a notebook, with no network. `spec` is its Vega-Lite description."""

    spec: dict[str, Any]

    def save(self, path: FilePath) -> None:
        """Write a .png, .svg or .pdf file."""
        makers = {".png": self._png, ".svg": self._svg, ".pdf": self._pdf}
        if (make := makers.get(Path(path).suffix.lower())) is None:
            raise InputError(f"{path}: a chart is written as .png, .svg or .pdf")
        write_atomically(path, make())

    def __repr__(self) -> str:
        return "<Picture: shows in a notebook, or .save('chart.png')>"

    @classmethod
    def _of(cls, chart: "alt.TopLevelMixin", **datasets: list[dict[str, Any]]) -> Self:
        # Validation takes longer than drawing, so it is left to the tests.
        spec = chart.to_dict(validate=False)
        return cls(
            spec | {"config": deepcopy(THEME), "datasets": spec.get("datasets", {}) | datasets}
        )

    def _repr_png_(self) -> tuple[bytes, dict[str, int]]:
        png = self._png()
        return png, {"width": int.from_bytes(png[16:20]) // _SHARPNESS}

    def _png(self) -> bytes:
        return vl_convert.vegalite_to_png(self.spec, scale=_SHARPNESS, allowed_base_urls=[])

    def _svg(self) -> bytes:
        return vl_convert.vegalite_to_svg(self.spec, allowed_base_urls=[]).encode()

    def _pdf(self) -> bytes:
        return vl_convert.vegalite_to_pdf(self.spec, allowed_base_urls=[])
