"""The workbench: a project in the browser. Routes parse, call the project, and answer."""
