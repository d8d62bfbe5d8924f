import copy

from tests.golden import kept


def test_each_study_shows_what_it_showed_at_its_version():
    before, now = kept.kept(), kept.shown()
    fix = "if that is meant, run `python -m tests.golden.kept`"
    assert before["versions"] == kept.versions(), fix
    for study, outputs in before["shown"].items():
        for title, text in outputs.items():
            assert text and not (lines := kept.differ(text, now[study][title])), (
                f"{study} {title}: {lines}; {fix}"
            )


def test_a_moved_digit_is_refused_until_the_version_moves():
    now = copy.deepcopy(before := kept.kept())
    shown = now["shown"]["area"]
    shown["conditions"] = shown["conditions"].replace("slow", "sluggish")
    assert kept.unannounced(before, now) == []
    shown["conditions"] = shown["conditions"].replace("0.", "0.1", 1)
    assert kept.unannounced(before, now) == ["area"]
    now["versions"]["area"] += 1
    assert kept.unannounced(before, now) == []
