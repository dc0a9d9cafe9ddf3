"""Figures of made-up results, checked by what they draw."""

from dataclasses import replace

import matplotlib
import numpy as np
import pytest
from matplotlib.colors import same_color
from pytest import approx

from wattfront import Envelope, Front, Point, Solution, Status
from wattfront.compiler import Objective
from wattfront.compiler.point import Metadata
from wattfront.models.outputs import TableStyle
from wattfront.reporting import plots
from wattfront.reporting.plots.look import series
from wattfront.reporting.quantities import quantities_of

COST, EMISSION = Objective("cost", 1, "$/h"), Objective("emission", 1, "$x^$")


def straight_front(sign=1, objectives=2):
    """cost = 10 - emission for an emission from 1 to 3, with a smooth bound 1 below."""
    first = Objective("cost", sign, "$/h")
    points = tuple(Solution({"cost": sign * (10.0 - e), "emission": e}) for e in (3.0, 2.0, 1.0))
    return Front(
        "a $\\name{$",
        (first, EMISSION)[:objectives],
        Status.OPTIMAL,
        points[: 3 if objectives == 2 else 1],
        Envelope((sign, 1), 1.0, (((3.0, 7.0, 1.0),), ((0.0, 7.0, 0.0),))),
        Envelope((sign, 1), 1.0, (((3.0, 6.0, 1.0),), ((0.0, 6.0, 0.0),))),
        gaps=((2.0, 2.2),),
        nonconvex=((1.0, 2.0),),
    )


def lines(axes):
    return {line.get_label(): line.get_xydata().T for line in axes.lines}


@pytest.mark.parametrize("sign", [1, -1])
def test_the_front_figure_draws_each_bound_where_it_is(sign):
    figure = plots.front_figure(straight_front(sign), {"run": [[sign * 9.0, 2.5]]})
    (axes,) = figure.axes
    drawn = lines(axes)
    assert np.interp(1.5, *drawn["proven bound (computed)"]) == approx(sign * 8.5)
    assert np.interp(1.5, *drawn["smooth bound"]) == approx(sign * 7.5)
    assert drawn["run"].ravel().tolist() == [2.5, sign * 9.0]
    (shade,) = (c.get_paths()[0] for c in axes.collections if "impossible" in c.get_label())
    assert shade.contains_point((2.0, sign * 7.5))
    assert shade.contains_point((0.95, sign * 9.1))
    assert not shade.contains_point((2.0, sign * 8.5))
    legend = {text.get_text() for text in figure.legends[0].texts}
    assert {"proven gap in the front", "non-convex stretch"} <= legend


def test_one_objective_has_a_row_for_each_run():
    (axes,) = plots.front_figure(straight_front(objectives=1), {"de": [[7.5]]}).axes
    assert [tick.get_text() for tick in axes.get_yticklabels()] == ["baseline", "de"]
    assert lines(axes)["proven bound (computed)"][0].tolist() == [7, 7]


def test_names_stay_text_whatever_the_users_settings():
    with matplotlib.rc_context({"text.usetex": True}):
        figure = plots.front_figure(straight_front(), {"_$\\frac$": [[9, 2]], "火\n力": []})
        first, again = (plots.render(figure, "pdf") for _ in range(2))
    legend = [text.get_text().strip() for text in figure.legends[0].texts]
    assert {"_$\\frac$", "火\\n力"} <= set(legend)
    assert first.startswith(b"%PDF")
    assert b"CreationDate" not in again


def test_series_differ_in_grey():
    looks = [series(index) for index in range(14)]
    assert len({(look["marker"], look["linestyle"]) for look in looks}) == 14


def test_a_schedule_stacks_to_the_total_and_has_a_panel_for_each_table():
    point = Point(
        dispatch={f"G{number}": (1.0, 2.0) for number in range(30)} | {"store": (-40.0, 0.0)},
        details={"wind": {"W": (3.0, 4.0)}, "ties": {"A-B": (5.0, -5.0)}, "cost": 1.0},
        metadata=Metadata(
            units={"dispatch": "MW", "ties": "MW"},
            styles={"wind": TableStyle("Wind", "stacked", supplies="demand")},
            demands={"demand": (7, 64)},
        ),
    )
    stack, ties = plots.schedule_figure(point).axes
    layers = [patch.get_data() for patch in stack.patches if patch.get_label() != "demand"]
    assert len(layers) == 14 + 1  # The store has a second layer below the axis.
    assert np.max([layer.values for layer in layers], axis=0).tolist() == [33, 64]
    assert stack.get_ylim()[0] < -40
    assert lines(ties)["A-B"].tolist() == [[1, 2], [5, -5]]
    assert ties.get_ylabel() == "ties\n(MW)"


def test_dispatches_stand_side_by_side():
    points = {name: Point(dispatch={"A": a, "B": 9 - a}) for name, a in (("x", 1.0), ("y", 4.0))}
    (axes,) = plots.dispatch_figure(points).axes
    bars = sorted(axes.patches, key=lambda bar: bar.get_x())
    assert [bar.get_height() for bar in bars] == [1, 4, 8, 5]


def test_a_family_leaves_out_what_is_infeasible():
    nothing = Front("x", (COST, EMISSION), Status.INFEASIBLE)
    (axes,) = plots.family_figure("x", "demand", [("1", straight_front()), ("2", nothing)]).axes
    assert list(lines(axes)) == ["demand = 1"]


def test_a_run_has_one_colour_in_both_figures():
    points = {"baseline": Solution(dispatch={"A": 1.0}), "run": Point(dispatch={"A": 2.0})}
    bars = plots.dispatch_figure(points).axes[0].patches
    (axes,) = plots.front_figure(straight_front(), {"run": [[9.0, 2.5]]}).axes
    (line,) = (line for line in axes.lines if line.get_label() == "run")
    same = [same_color(bar.get_facecolor(), line.get_color()) for bar in bars]
    assert same == [False, True]


def test_a_users_variables_are_drawn_by_the_hour_if_they_have_one_for_each():
    own = {"size": 9.0, "level[1]": 3.0, "level[2]": 4.0, "flow[a,1]": 5.0, "flow[a,2]": 6.0}
    own |= {"short[1]": 7.0, "long[1]": 0.0, "long[2]": 0.0, "long[3]": 0.0}
    point = Point(dispatch={"A": (1.0, 2.0)}, details={"variables": own})
    drawn = lines(plots.schedule_figure(point).axes[1])
    assert {name: y.tolist() for name, (_, y) in drawn.items()} == {
        "level": [3, 4],
        "flow[a]": [5, 6],
    }
    assert sum(len(column.values) for column in quantities_of(point)) == 2 + len(own)


def test_a_gap_of_rounding_size_does_not_fill_the_view():
    front = straight_front(objectives=1)
    front = replace(front, smooth_envelope=front.envelope)
    (axes,) = plots.front_figure(front, {"de": [[7 + 1e-8]]}).axes
    assert np.ptp(axes.get_xlim()) > 1000 * 1e-8
