"""The application: the page, the routes, and errors as the page shows them."""

import importlib
import mimetypes
import pkgutil

from fastapi import FastAPI, Request
from fastapi.exceptions import RequestValidationError
from fastapi.responses import FileResponse, JSONResponse
from fastapi.staticfiles import StaticFiles
from starlette.exceptions import HTTPException

from nsproc.core.errors import NewerVersionError, NsprocError
from nsproc.project import Project
from nsproc.web import routes
from nsproc.web.guard import Guard
from nsproc.web.serving import STATIC


def create_app(project: Project, token: str) -> FastAPI:
    """The workbench of one project, for whoever has the token."""
    mimetypes.add_type("text/javascript", ".js")  # some Windows registries call it text/plain, which browsers refuse
    app = FastAPI(openapi_url=None, docs_url=None, redoc_url=None)
    app.state.project = project
    app.add_middleware(Guard, token=token)
    for module in pkgutil.iter_modules(routes.__path__):
        app.include_router(importlib.import_module(f"{routes.__name__}.{module.name}").router)
    app.mount("/static", StaticFiles(directory=STATIC))

    @app.get("/")
    def page() -> FileResponse:
        """The workbench's page, which needs no token."""
        return FileResponse(STATIC / "index.html")

    @app.exception_handler(NsprocError)
    def refused(_: Request, error: NsprocError) -> JSONResponse:
        return JSONResponse({"error": str(error)}, 409 if isinstance(error, NewerVersionError) else 400)

    @app.exception_handler(OSError)
    def failed(_: Request, error: OSError) -> JSONResponse:
        cause = f"{error.filename or 'The disk'}: {error.strerror or error}"
        return JSONResponse({"error": f"{cause}. Check the path, permissions and space."}, 500)

    @app.exception_handler(RequestValidationError)
    def malformed(_: Request, error: RequestValidationError) -> JSONResponse:
        faults = (f"{'.'.join(map(str, fault['loc']))}: {fault['msg']}" for fault in error.errors())
        return JSONResponse({"error": "; ".join(faults)}, 422)

    @app.exception_handler(HTTPException)
    def unanswered(_: Request, error: HTTPException) -> JSONResponse:
        return JSONResponse({"error": error.detail}, error.status_code)

    return app
