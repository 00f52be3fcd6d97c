"""A real PostgreSQL for a test."""

import subprocess
import uuid

from support.programs import ROOT

SCRIPT = ROOT / "tests/support/postgres"


class Postgres:
    def __init__(self, standby_of=None):
        self.making = ["standby", standby_of.folder] if standby_of else ["new"]

    def __enter__(self):
        self.folder = subprocess.check_output([SCRIPT, *self.making], text=True).strip()
        return self

    def __exit__(self, *exception):
        self.control("remove")

    def control(self, action):
        subprocess.run([SCRIPT, action, self.folder], check=True)

    def url(self, database):
        return f"postgres://batten:not-for-logs@/{database}?host={self.folder}"

    def new_store(self):
        name = "store_" + uuid.uuid4().hex
        sql(self.url("postgres"), f"CREATE DATABASE {name}")
        return self.url(name)


def sql(url, statement):
    return subprocess.check_output(["psql", "-XqtAc", statement, url], text=True).strip()
