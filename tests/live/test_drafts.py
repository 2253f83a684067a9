"""Changes held in memory, and recorded as one step."""

from pathlib import Path

import pytest

from shopsim import InputError, LiveShop, generate
from shopsim.api.drafts import Draft
from shopsim.live.file import ShopFile, StaleError
from tests.live.shops import QUICK, ends, order


def test_several_changes_are_recorded_as_one_step_just_as_shown(shop):
    file, content = ShopFile(shop), Path(shop).read_bytes()
    draft = Draft.begin(file).replan(4, down={"Mill 1": 2}, **QUICK)
    draft = draft.promise(order("C", 1, 1, None), workers=1)[1]["safe"]
    draft = Draft.from_bytes(file, draft.replan(due={"B": 70}, **QUICK).to_bytes())
    assert Path(shop).read_bytes() == content
    assert draft.record() == 2
    assert shop.check().schedule == draft.revision.schedule and ends(shop.check())["A"] == 28
    assert [fact.kind for fact in shop.history()[-1].facts] == ["down", "promise", "due"]


def test_a_stale_draft_is_refused_even_after_a_restart(shop):
    file = ShopFile(shop)
    saved = Draft.begin(file).replan(cancel="B", **QUICK).to_bytes()
    shop.replan(4, **QUICK)
    draft = Draft.from_bytes(file, saved)
    assert draft.is_stale
    with pytest.raises(StaleError):
        draft.record()
    with pytest.raises(InputError, match="a draft of it is damaged"):
        Draft.from_bytes(file, saved[:-9])


def test_going_back_several_steps_keeps_them_in_the_history(shop):
    for now in 1, 2, 3:
        shop.replan(now, **QUICK)
    ShopFile(shop).undo(to=2)
    assert (shop.now, [entry.undone for entry in shop.history()]) == (1, [False, False, True, True])
    with pytest.raises(InputError, match="step 3 is not one"):
        ShopFile(shop).undo(to=3)


def test_a_search_that_is_stopped_gives_its_best_plan(tmp_path):
    def stop(_):
        raise KeyboardInterrupt

    shop = LiveShop.start(generate(jobs=15, machines=6), tmp_path / "a.shop", **QUICK)
    draft = Draft.begin(ShopFile(shop)).replan(1, effort=1000, workers=1, progress=stop)
    assert draft.revision.interrupted and draft.revision.feasible
