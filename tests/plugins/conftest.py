import importlib

import pytest

loading = importlib.import_module("compsurv.catalogue.registry")


@pytest.fixture(autouse=True)
def _own_registry(monkeypatch):
    """What a test registers, no other test sees."""
    monkeypatch.setattr(loading, "_loaded", [])
