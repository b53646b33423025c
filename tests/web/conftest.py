import pytest

from appliance.page import create_page
from appliance.store import Store
from tests.web.device import StillDevice
from tests.web.visitor import Visitor


@pytest.fixture
def store(tmp_path):
    with Store(tmp_path / "data") as store:
        yield store


@pytest.fixture
def device():
    return StillDevice()


@pytest.fixture
def owner(store, device):
    """Someone who is let in. A fault in the page is raised rather than answered with 500."""
    app = create_page(store, device, open_access=True)
    app.testing = True
    return Visitor(app)
