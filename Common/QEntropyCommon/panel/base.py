"""A panel: a form whose buttons run jobs in the background."""

import functools
import logging
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import slicer
from slicer.i18n import tr as _

from QEntropyCommon.errors import OUT_OF_MEMORY, Cancelled, InputError, is_out_of_memory
from QEntropyCommon.mrml.jobs import Job
from QEntropyCommon.mrml.nodes import Node, named
from QEntropyCommon.mrml.ownership import may_overwrite
from QEntropyCommon.panel import views
from QEntropyCommon.panel.form import Form
from QEntropyCommon.panel.status import set_text
from QEntropyCommon.panel.worker import Worker


@dataclass(frozen=True)
class Action:
    """What a button does. `problem` says why it cannot be pressed yet, or gives ""."""

    prepare: Callable[[], Job[Any]]
    show: Callable[[Any], None]
    problem: Callable[[], str] = str
    outputs: tuple[str, ...] = ()
    """The selectors of the nodes that it fills."""
    scrolls: bool = True
    """Whether its progress and results are to be brought into view."""


class Panel(Form):
    # Why the last run gave no result.
    failure = ""

    def actions(self) -> dict[str, Action]:
        """By the name of their button. Its reason, if any, stands in the label `<name>_reason`."""
        raise NotImplementedError

    def connect_actions(self) -> None:
        self.worker = Worker(self.status.show_progress)
        self._actions = self.actions()
        self._plot_on_screen: Node = None
        for name, action in self._actions.items():
            getattr(self.ui, name).connect("clicked()", functools.partial(self._start, action))
        self.status.ui.cancel.connect("clicked()", self.cancel)
        self.addObserver(slicer.mrmlScene, slicer.mrmlScene.StartCloseEvent, self.cancel)

    def cleanup(self) -> None:
        self.worker.close()
        super().cleanup()

    def enter(self) -> None:
        """Another module may have changed the views meanwhile."""
        self._plot_on_screen = views.chart_on_screen()
        if not self.parameters.from_newer_version:
            self.choose(shown_plot=self._plot_on_screen)
        self.refresh()
        if self.worker.busy:
            self.status.come_into_view()

    def exit(self) -> None:
        self.status.leave_view()

    def cancel(self, *_event: Any) -> None:
        self.worker.cancel()
        self.status.say(_("Cancelling…") if self.worker.busy else "")

    def show_state(self) -> None:
        too_new = self.parameters.from_newer_version
        self.form.enabled = not (self.worker.busy or too_new)
        self.status.show_busy(self.worker.busy)
        self.status.show_table(self.parameters.node("shown_table"))
        if too_new:
            self.status.say(_("A newer QEntropy saved this scene; update the extension to use it."))
        for name, action in self._actions.items():
            problem = action.problem()
            getattr(self.ui, name).enabled = not problem
            if hasattr(self.ui, f"{name}_reason"):
                set_text(getattr(self.ui, f"{name}_reason"), problem)
        if (plot := self.parameters.node("shown_plot")) is not self._plot_on_screen:
            self._plot_on_screen = plot
            views.show_chart(plot)

    def show_results(self, table: Node, plot: Node = None) -> None:
        self._plot_on_screen = None
        if plot is None:
            views.show_chart(None)
        self.choose(shown_table=table, shown_plot=plot)

    def _start(self, action: Action) -> None:
        def start() -> None:
            job = action.prepare()
            self.worker.start(job.compute, functools.partial(self._finish, action, job))

        self.reporting(start, scroll=action.scrolls)

    def _finish(self, action: Action, job: Job[Any], answer: Callable[[], Any]) -> None:
        def finish() -> None:
            # Only now, since someone may have edited them during the run. They belong together,
            # so if one is someone's work, all stay.
            given = [node for node in self.nodes(*action.outputs).values() if node is not None]
            theirs = [node for node in given if not may_overwrite(node)]
            action.show(job.finish(answer(), given if theirs else ()))
            if theirs:
                text = _("{names} may hold your own work, so the results are in new nodes.")
                note = text.format(names=", ".join(map(named, theirs)))
                self.status.say(f"{self.status.ui.message.text}\n{note}".strip())

        self.reporting(finish, scroll=action.scrolls)

    def reporting(self, step: Callable[[], None], *, scroll: bool) -> None:
        """Runs a step, and says in the panel why it failed if it does."""
        self.status.say("")
        self.failure = ""
        try:
            step()
        except Cancelled:
            self.failure = _("Cancelled.")
        except InputError as error:
            self.failure = str(error)
        except Exception as error:
            logging.exception("%s failed", self.moduleName)
            text = _("The run failed ({error}); the application log has the details.")
            described = text.format(error=f"{type(error).__name__}: {error}")
            self.failure = OUT_OF_MEMORY if is_out_of_memory(error) else described
        if self.failure:
            self.status.say(self.failure)
        self.refresh()
        if scroll or self.failure:
            self.status.come_into_view()
