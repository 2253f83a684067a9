import pytest

from shopsim import LiveShop
from tests.live.shops import PLAN, SHOP


@pytest.fixture
def shop(tmp_path, monkeypatch):
    """week.shop in the current folder, on Monday morning."""
    monkeypatch.chdir(tmp_path)
    return LiveShop.start(SHOP, "week.shop", schedule=PLAN)
