import pytest
from hypothesis import given
from hypothesis import strategies as st

import hank_spouse as hs
from hank_spouse.runs.scenario import resolve
from hank_spouse.toolkit import Paper, flatten


@pytest.mark.parametrize("name", hs.scenarios())
def test_shown_scenario_resolves_to_itself(name, tmp_path):
    (tmp_path / "copy.toml").write_text(hs.show(name), encoding="utf-8")
    assert resolve(tmp_path / "copy.toml") == resolve(name)


@given(st.text(st.characters(codec="utf-8")), st.floats(0.5, 0.99))
def test_any_description_and_number_survive_a_file(tmp_path_factory, text, beta):
    path = tmp_path_factory.mktemp("scenario") / "mine.toml"
    path.write_bytes(
        hs.show("business-cycle", {"description": text, "couples.beta": beta}).encode()
    )
    assert (resolve(path).description, resolve(path).couples.beta) == (text, beta)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
def test_files_from_other_editors_just_work(encoding, tmp_path):
    path = tmp_path / "mine.toml"
    path.write_bytes('description = "Bardóczy"\r\n[couples]\r\nbeta = 0.98\r\n'.encode(encoding))
    assert (resolve(path).description, resolve(path).couples.beta) == ("Bardóczy", 0.98)


def test_later_sources_override_earlier_ones(tmp_path):
    (tmp_path / "set.toml").write_text(
        'calibration = "published"\ncouples.beta = 0.97\nmen.log_sd = 0.5'
    )
    path = tmp_path / "mine.toml"
    path.write_text('calibration = "set.toml"\ncouples.beta = 0.96\ngrid.assets = 50')
    found = resolve(path)
    assert (found.couples.beta, found.men.log_sd, found.single_men.beta) == (0.96, 0.5, 0.9659)
    assert resolve(path, {"couples": {"beta": 0.95}}).couples.beta == 0.95
    other = resolve(path, {"calibration": "published"})
    assert (other.couples.beta, other.grid.assets) == (0.9889, 50)


@pytest.mark.parametrize(
    ("key", "value", "message"),
    [
        ("couples.bta", 0.9, "'couples.bta'. Did you mean 'couples.beta'"),
        ("couples", 0.9, "couples = 0.9 is a table"),
        ("single_men.finding_rate", 1.2, "single_men.finding_rate = 1.2.*less than or equal to 1"),
        ("married_men.separation_rate", -0.1, "married_men.separation_rate = -0.1"),
        ("couples.loss_correlation", 0.95, "couples.loss_correlation = 0.95 is infeasible"),
        (
            "couples.beta",
            0.9995,
            r"couples.beta = 0.9995 gives beta \* \(1 \+ r\) = 1.0011.*0.9984",
        ),
        ("couples.beta", float("nan"), "couples.beta = nan.*finite"),
        ("couples.beta", "high", "couples.beta = 'high'.*number"),
        ("grid.assets", True, "grid.assets = True"),
        ("grid.assets", 10**8, "grid.assets = 100000000.*memory"),
        ("calibration", "publishd", "Did you mean 'published'"),
        ("shocks.discount.size", 0, "Every shock has size 0"),
    ],
)
def test_faulty_value_is_refused_by_name(key, value, message):
    with pytest.raises(hs.InputError, match=message):
        hs.run("business-cycle", {key: value})


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"[couples\nbeta = 1", "not valid TOML.*line 1"),
        (b"a = 1\n# caf\xe9", "line 2, is not utf-8"),
        (b"", "sets nothing"),
        (b"format = 2", "format = 2.*Upgrade"),
        (b'experiment = "busines-cycle"', "Did you mean 'business-cycle'"),
        (b'calibration = "mine.toml"', "leads back to itself"),
        (b'calibration = "absent.toml"', r"Cannot read .*absent\.toml"),
    ],
)
def test_faulty_file_is_refused_by_name(content, message, tmp_path):
    (tmp_path / "mine.toml").write_bytes(content)
    with pytest.raises(hs.InputError, match=message):
        hs.run(tmp_path / "mine.toml")


@pytest.mark.parametrize("name", hs.scenarios())
def test_no_parameter_set_overrides_what_a_shipped_scenario_says(name):
    said, used = flatten(Paper("scenarios").read(name)), resolve(name).flat()
    assert {key: used[key] for key in said if key in used} == {
        k: said[k] for k in said if k in used
    }
