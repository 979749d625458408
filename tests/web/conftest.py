import pytest
from sites import Mailbox, Site


@pytest.fixture(scope="session")
def mailbox():
    with Mailbox() as box:
        yield box


@pytest.fixture(scope="session")
def mailing(mailbox):
    return {"smtp_host": "127.0.0.1", "smtp_port": mailbox.port, "smtp_security": "none"}


@pytest.fixture(scope="module")
def site(tmp_path_factory, mailing):
    with Site(tmp_path_factory.mktemp("a site's"), **mailing) as running:
        yield running


@pytest.fixture(scope="module")
def owner(site):
    return site.user("owner").log_in()
