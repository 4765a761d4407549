import pytest

from tests.hosts.excel_stand_in import Xlwings
from xlspec.hosts.excel import addin


@pytest.fixture(scope="session")
def xlam(tmp_path_factory):
    return addin.install(tmp_path_factory.mktemp("addin"))


@pytest.fixture(scope="session")
def xlwings():
    server = Xlwings()
    with server.process:
        yield server
