"""The matplotlib Figure that every drawing is made on. It can be saved, shown and pickled as it is."""

from contextlib import nullcontext
from functools import cache
from io import BytesIO
from typing import Any

import matplotlib
from matplotlib.backends.backend_pdf import PdfPages
from matplotlib.figure import Figure
from matplotlib.font_manager import findfont, fontManager, get_font
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.text import Text

from ..errors import warn
from ..process import SharedSetting

# Labels are plain Unicode, which LaTeX would refuse, and journals refuse matplotlib's default Type 3 fonts.
without_latex = SharedSetting(lambda: matplotlib.rc_context({"text.usetex": False}))
_with_truetype = SharedSetting(lambda: matplotlib.rc_context({"pdf.fonttype": 42, "ps.fonttype": 42}))


class _SettledLayout(ConstrainedLayoutEngine):
    """The constrained layout, run twice. Its first run can push the labels of a panel of fixed shape off the page."""

    def execute(self, fig: Figure) -> Any:
        if any(axes.get_box_aspect() for axes in fig.axes):
            super().execute(fig)
        return super().execute(fig)


class PrintFigure(Figure):
    """A figure that needs neither pyplot nor any setting in the user's matplotlibrc."""

    @classmethod
    def of_size(cls, width: float, height: float) -> "PrintFigure":
        """An empty figure of so many inches."""
        return cls((width, height), layout=_SettledLayout())

    def draw(self, renderer: Any) -> None:
        with without_latex():
            super().draw(renderer)

    def savefig(self, fname: Any, **options: Any) -> None:
        """Save it with TrueType fonts. A PdfPages embeds its fonts when it closes, so that keeps the user's setting."""
        with without_latex(), nullcontext() if isinstance(fname, PdfPages) else _with_truetype():
            super().savefig(fname, **options)

    def show(self, warn: bool = True) -> None:
        """Show it in a window or in a notebook, as `pyplot.show` does. pyplot then manages it like its own."""
        from matplotlib import pyplot

        if self.canvas.manager is None or not pyplot.fignum_exists(self.canvas.manager.num):
            pyplot.figure(FigureClass=lambda *_, **__: self)  # type: ignore[arg-type]
        pyplot.show()

    def _repr_png_(self) -> bytes:
        """The picture that a notebook shows, even if pyplot has never been loaded."""
        stream = BytesIO()
        self.savefig(stream, format="png")
        return stream.getvalue()


def add_fonts_for_its_text(figure: Figure) -> None:
    """Give each label the installed fonts that can print what its own cannot, or else warn of it."""
    for text in figure.findobj(Text):
        if text.get_text().isascii():
            continue
        own = _characters(findfont(text.get_fontproperties()))
        lacking = {each for each in text.get_text() if each.isprintable() and ord(each) not in own}
        families = {each: _family_with(each) for each in sorted(lacking)}
        text.set_fontfamily([*text.get_fontfamily(), *dict.fromkeys(filter(None, families.values()))])
        if unprintable := "".join(each for each, family in families.items() if not family):
            fix = "install one that has, such as Noto Sans CJK, and delete matplotlib's font cache"
            warn(f"no installed font has {unprintable}, so the figure shows boxes in its place; {fix}")


@cache
def _family_with(character: str) -> str:
    """The first upright font family with this character. matplotlib's Last Resort font has only boxes."""
    upright = (font for font in fontManager.ttflist if font.style == "normal" and "Last Resort" not in font.name)
    fonts = sorted(upright, key=lambda font: (font.weight != 400, font.name))
    return next((font.name for font in fonts if ord(character) in _characters(font.fname)), "")


@cache
def _characters(font_file: str) -> frozenset[int]:
    return frozenset(get_font(font_file).get_charmap())
