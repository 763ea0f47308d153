"""Starting, watching and cancelling runs, reruns and exports."""

from typing import Annotated, Any, Literal
from weakref import WeakKeyDictionary

from fastapi import APIRouter, Body, Depends
from pydantic import BaseModel, ConfigDict

from nsproc.project import Project
from nsproc.web.exports import Export, export
from nsproc.web.jobs import Job, Jobs
from nsproc.web.serving import OpenProject

router = APIRouter(prefix="/api/jobs")
_jobs: WeakKeyDictionary[Project, Jobs] = WeakKeyDictionary()


def _jobs_of(project: OpenProject) -> Jobs:
    return _jobs.setdefault(project, Jobs())


ProjectJobs = Annotated[Jobs, Depends(_jobs_of)]


class _Order(BaseModel):
    model_config = ConfigDict(extra="forbid")


class RunOrder(_Order):
    action: Literal["run"]
    flow: str
    line: str | None = None
    survey: str | None = None
    settings: dict[str, Any] = {}
    message: str | None = None
    force: bool = False

    @property
    def title(self) -> str:
        return f"{self.flow.removeprefix('flow:')} on {self.line or f'survey {self.survey}'}"

    def perform(self, project: Project, job: Job) -> None:
        project.run(
            project._flow(self.flow),
            line=self.line or (),
            survey=self.survey,
            settings=self.settings,
            message=self.message,
            force=self.force,
            on_step=job.add_step,
        )


class RerunOrder(_Order):
    action: Literal["rerun"]
    line: str | None = None
    message: str | None = None

    @property
    def title(self) -> str:
        return f"Rerun of {self.line or 'all lines'}"

    def perform(self, project: Project, job: Job) -> None:
        project.rerun(self.line or (), message=self.message, on_step=job.add_step)


class ExportOrder(_Order, Export):
    action: Literal["export"]

    @property
    def title(self) -> str:
        return f"Report of {self.ref.removeprefix('line:')}" if self.format == "html" else f"Export of {self.ref}"

    def perform(self, project: Project, job: Job) -> None:
        job.files = export(project, self)


@router.post("")
def start(
    order: Annotated[RunOrder | RerunOrder | ExportOrder, Body(discriminator="action")],
    project: OpenProject,
    jobs: ProjectJobs,
) -> dict[str, Any]:
    """Start a run, a rerun or an export, as `action` says. One job runs at a time."""
    return jobs.start(order.title, lambda job: order.perform(project, job)).described()


@router.get("")
def running(jobs: ProjectJobs) -> list[dict[str, Any]]:
    """The job under way, in a list that is otherwise empty."""
    return [job.described()] if (job := jobs.running()) else []


@router.get("/{number}")
def watch(number: int, jobs: ProjectJobs) -> dict[str, Any]:
    """A job's state, progress, steps, warnings and files."""
    return jobs.find(number).described()


@router.post("/{number}/cancel")
def cancel(number: int, jobs: ProjectJobs) -> dict[str, Any]:
    """Ask a job to stop. The steps that it has finished are kept."""
    job = jobs.find(number)
    job.cancel.set()
    return job.described()
