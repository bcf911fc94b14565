import io

import numpy as np
from matplotlib.image import imread

from ibm.report import style
from ibm.report.style import png_of


@style.styled()
def figure():
    figure, grid = style.panels(2, 2, sharex="col")
    for number, axes in enumerate(grid.flat):
        axes.plot([0, 1000], [1, 10 ** (4 * number)], label="a line")
        axes.set(xlabel="Year", ylabel="Two\nlines")
    grid[0, 1].set_yscale("log")
    grid[1, 0].twinx().set_ylabel("Twin")
    figure.colorbar(grid[0, 0].pcolormesh([[1, 2]]), ax=list(grid[0]), label="Colour")
    style.shared_legend(figure)
    return figure


def test_a_figure_on_a_page_has_the_pixels_of_a_saved_one():
    shown, saved = (imread(io.BytesIO(png)) for png in (png_of(figure()), style.render(figure(), "png")))
    np.testing.assert_array_equal(shown, saved)


def test_a_figure_keeps_its_resolution():
    dpi = (drawn := figure()).dpi
    png_of(drawn)
    assert drawn.dpi == dpi
