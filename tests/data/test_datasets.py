import pytest

from shapehaz import datasets

SUBJECTS = {
    "aircraft": 213,
    "angina": 2418,
    "baboon": 152,
    "channing": 462,
    "cosmesis": 94,
    "device_g": 30,
    "gbsg": 686,
    "marijuana": 191,
    "mgus2": 1384,
    "turbine": 432,
    "us_life_table": 200_000,
}


@pytest.mark.parametrize("name", datasets.names())
def test_sizes_groups_and_credit(name):
    data, description = datasets.load(name), datasets.describe(name)
    assert data.total_weight == pytest.approx(SUBJECTS[name])
    assert "from" in description.credit
    if description.groups:
        assert sum(len(datasets.load(name, group=group)) for group in description.groups) == len(
            data
        )


def test_unknown_names_list_the_choices():
    with pytest.raises(ValueError, match="'aircraft'"):
        datasets.load("airplane")
    with pytest.raises(ValueError, match="'female', 'male'"):
        datasets.load("channing", group="men")
    with pytest.raises(ValueError, match="no groups"):
        datasets.load("aircraft", group="men")
