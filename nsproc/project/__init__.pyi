from .project import Project as Project
from .results import Report as Report
from .results import RunFailedError as RunFailedError
from .results import StepResult as StepResult
from .results import Version as Version
