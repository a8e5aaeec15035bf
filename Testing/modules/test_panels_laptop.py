"""The panels as a newcomer meets them, in a small window and among other modules."""

import time

import pytest
import slicer
from scene_tools import add_image, coarse
from test_panels_common import case, held_run, panel  # noqa: F401 (fixtures)
from test_panels_results import enter_visit, listed

from QEntropyCommon.mrml.plots import Curve, write_chart
from QEntropyCommon.mrml.tables import write_table
from QEntropyCommon.notices import Notice
from QEntropyCommon.panel import views
from QEntropyCommon.tables import Column, Table
from QEntropyCommon.titles import shown, title_of
from slicer_host.strict import real

LAYOUTS = slicer.vtkMRMLLayoutNode


def in_view(app, panel, control):  # noqa: F811
    while panel.status._settling.active:
        app.processEvents()
        time.sleep(0.01)
    viewport = app.loaded[panel.moduleName].widgetRepresentation().area.viewport()
    widget = real(control)
    top = widget.mapTo(viewport, widget.rect().topLeft()).y()
    return widget.isVisible() and 0 <= top <= viewport.height() - widget.height()


def show(panel, columns, warnings=()):  # noqa: F811
    table = slicer.mrmlScene.AddNewNodeByClass("vtkMRMLTableNode")
    panel.show_results(write_table(Table("", columns), table, warnings))
    return table


def test_progress_cancel_and_results_come_into_view(app, panel, held_run):  # noqa: F811
    assert in_view(app, panel, panel.status.ui.cancel)
    assert in_view(app, panel, panel.status.ui.message)
    show(panel, [Column("brain_ml", [1.0])], [Notice("odd", "A long sentence. " * 9)] * 15)
    panel.cancel()
    held_run.set()
    while panel.worker.busy:
        app.processEvents()
    assert in_view(app, panel, panel.status.ui.warnings_area)
    assert in_view(app, panel, panel.status.ui.table_view)


def test_apply_is_in_view_when_a_panel_opens(app, panel):  # noqa: F811
    panel.exit()
    app.processEvents()
    assert in_view(app, panel, panel.ui.apply)


def test_a_panel_leaves_the_scroll_bar_that_modules_share_at_the_top(app, panel, held_run):  # noqa: F811
    bar = app.loaded[panel.moduleName].widgetRepresentation().area.verticalScrollBar()
    assert in_view(app, panel, panel.status.ui.cancel)
    assert bar.value() > 0
    panel.exit()
    assert bar.value() == 0
    panel.enter()
    assert in_view(app, panel, panel.status.ui.cancel)


def test_a_plots_legend_has_room_beside_the_curves(scene):
    table = scene.AddNewNodeByClass("vtkMRMLTableNode")
    write_table(Table("", [Column("x", [2.0, None, 7.5]), Column("y", [1.0, 2.0, 3.0])]), table, ())
    curves = [Curve("y", table, "x", "y")]
    chart = write_chart(table, "plot", curves, title="", x_title="", y_title="")
    assert not chart.GetXAxisRangeAuto()
    assert chart.GetXAxisRange() == pytest.approx((2, 12))


def test_a_table_has_titles_digits_and_blanks_with_the_headlines_first(app, panel_of):
    atrophy = panel_of("MSAtrophy")
    table = show(
        atrophy,
        [
            Column("date", ["2020-01-01", "2021-01-01"]),
            Column("lesion_ml", [None, None], "mL"),
            Column("csf_ml", [301.23456, 9.87654], "mL"),
            Column("warnings", ["A long sentence. " * 9, ""]),
            Column("ventricle_change_percent_per_year" * 3, [None, 1], "%/year"),
            Column("pbvc_percent", [None, -0.98765], "%"),
        ],
    )
    app.processEvents()
    view = real(atrophy.status.ui.table_view)
    rows = {
        view.verticalHeaderItem(row).text(): [view.item(row, n).text() for n in range(2)]
        for row in range(view.rowCount())
    }
    assert list(rows.items())[:2] == [
        ("Brain change [%]", ["", "-0.99"]),
        ("CSF [mL]", ["301.2", "9.88"]),
    ]
    assert view.horizontalHeaderItem(1).text() == "2021-01-01"
    assert view.verticalHeader().width() + view.horizontalHeader().length() <= view.width()
    assert table.GetColumnName(2) == "csf_ml"


@pytest.mark.parametrize(
    ("value", "unit", "text"),
    [(1234.56, "mL", "1235"), (0.83456, "", "0.8346"), (12, "", "12"), (-1e-9, "%", "0.00")],
)
def test_figures_show_the_digits_that_mean_something(value, unit, text):
    assert shown(value, unit) == text


def test_titles_drop_the_unit_and_spell_out_the_key():
    assert title_of("deep_gm_change_percent_per_year") == "Deep GM change"


def test_a_plot_keeps_the_3d_view_and_its_selector_follows_other_modules(panel_of, scene):
    atrophy, layout = panel_of("MSAtrophy"), scene.GetFirstNodeByClass("vtkMRMLLayoutNode")
    ours, theirs = (scene.AddNewNodeByClass("vtkMRMLPlotChartNode") for _ in range(2))
    layout.SetViewArrangement(LAYOUTS.SlicerLayoutFourUpView)
    atrophy.status.ui.shown_plot.setCurrentNode(ours)
    assert layout.GetViewArrangement() == views.PLOT_LAYOUT
    assert views.chart_on_screen() is ours
    slicer.modules.plots.logic().ShowChartInLayout(theirs)
    atrophy.enter()
    assert atrophy.status.ui.shown_plot.currentNode() is theirs
    layout.SetViewArrangement(LAYOUTS.SlicerLayoutFourUpView)
    atrophy.enter()
    assert atrophy.status.ui.shown_plot.currentNode() is None
    assert layout.GetViewArrangement() == LAYOUTS.SlicerLayoutFourUpView


def test_a_renamed_volume_is_renamed_in_the_list(panel_of):
    atrophy, t1 = panel_of("MSAtrophy"), add_image(coarse("T1"), "old")
    enter_visit(atrophy, "2020-01-01", t1)
    t1.SetName("new")
    assert listed(atrophy) == ["2020-01-01   new"]


def test_a_visits_date_comes_from_its_dicom_study_unless_one_was_typed(panel_of, scene):
    atrophy, hierarchy = panel_of("MSAtrophy"), scene.GetSubjectHierarchyNode()
    dated, plain = add_image(coarse("T1")), add_image(coarse("T1"))
    study = hierarchy.CreateStudyItem(hierarchy.GetSceneItemID(), "study")
    name = slicer.vtkMRMLSubjectHierarchyConstants.GetDICOMStudyDateAttributeName()
    hierarchy.SetItemAttribute(study, name, "20210403")
    hierarchy.CreateItem(study, dated)
    atrophy.ui.new_t1.setCurrentNode(dated)
    assert (atrophy.ui.new_date.text, atrophy.ui.add_visit.enabled) == ("2021-04-03", True)
    atrophy.ui.new_t1.setCurrentNode(plain)
    assert atrophy.ui.new_date.text == ""
    atrophy.ui.new_date.text = "2019-01-01"
    atrophy.ui.new_t1.setCurrentNode(dated)
    assert atrophy.ui.new_date.text == "2019-01-01"


def test_a_long_table_takes_the_room_that_there_is_and_bpf_is_a_fraction(app, panel_of):
    atrophy = panel_of("MSAtrophy")
    area = app.loaded["MSAtrophy"].widgetRepresentation().area
    usual = area.size()
    area.resize(usual.width(), 900)
    show(atrophy, [Column("bpf_percent", [83.78], "%"), *(Column(f"c{n}", [n]) for n in range(54))])
    view = real(atrophy.status.ui.table_view)
    area.resize(usual)
    assert 600 < view.minimumHeight() < 900
    assert (view.verticalHeaderItem(0).text(), view.item(0, 0).text()) == ("BPF", "0.8378")
