"""Alembic's entry point. nsproc passes in its own connection; `alembic -x db=FILE` serves for writing revisions."""

from alembic import context
from sqlalchemy import URL, Connection, create_engine

from nsproc.models import Base


def migrate(connection: Connection) -> None:
    context.configure(connection=connection, target_metadata=Base.metadata, render_as_batch=True)
    with context.begin_transaction():
        context.run_migrations()


if given := context.config.attributes.get("connection"):
    migrate(given)
else:
    with create_engine(URL.create("sqlite", database=context.get_x_argument(as_dictionary=True)["db"])).begin() as own:
        migrate(own)
