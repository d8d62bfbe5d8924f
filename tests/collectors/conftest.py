import os

import pytest
import trustme


@pytest.fixture(autouse=True)
def no_proxy(monkeypatch):
    """So that no request leaves the machine."""
    for name in list(os.environ):
        if name.lower().endswith("_proxy"):
            monkeypatch.delenv(name)


@pytest.fixture
def certificate(tmp_path, monkeypatch):
    """For 127.0.0.1, from an authority that is trusted."""
    authority = trustme.CA()
    authority.cert_pem.write_to_path(tmp_path / "authority.pem")
    monkeypatch.setenv("SSL_CERT_FILE", str(tmp_path / "authority.pem"))
    return authority.issue_cert("127.0.0.1")
