import time

from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from wikilogin.storage import seal
from wikilogin.storage.records import Records
from wikilogin.storage.seal import Record, Seal

seeded = settings(
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=50,
    suppress_health_check=[HealthCheck.function_scoped_fixture, HealthCheck.too_slow],
)
texts = st.text() | st.sampled_from(["\ud800", "?", "\0", "a:b", "'; --", "%s"])
values = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats(allow_nan=False) | texts,
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(texts, inner, max_size=3),
    max_leaves=6,
)
datas = st.dictionaries(texts, values, max_size=3)
SEAL, NEVER = Seal("s" * 32), 2.0**40


@seeded
@given(name=texts, data=datas)
def test_any_data_comes_back_under_any_name(records, later, name, data):
    records.add("kind", name, data, later)
    assert records.get("kind", name) == data
    assert records.get("other", name) is None


@seeded
@given(steps=st.lists(st.tuples(st.integers(0, 3), st.sampled_from("ab"), st.integers())))
def test_records_behave_as_a_dictionary(records, later, steps):
    model = {}
    for name in "ab":
        records.delete("kind", name)
    for action, name, n in steps:
        if action == 0:
            model[name] = {"n": n}
            records.add("kind", name, model[name], later)
        elif action == 1:
            model |= {name: {"n": n}} if name in model else {}
            assert records.update("kind", name, lambda _, n=n: {"n": n}) == model.get(name)
        elif action == 2:
            assert records.take("kind", name) == model.pop(name, None)
        assert records.get("kind", name) == model.get(name)


@seeded
@given(data=datas, place=st.integers(0), bit=st.integers(0, 7), extra=st.binary(min_size=1))
def test_no_changed_record_opens(data, place, bit, extra):
    sealed = SEAL.encrypt("key", Record(data, NEVER))
    place %= len(sealed)
    flipped = sealed[:place] + bytes([sealed[place] ^ 1 << bit]) + sealed[place + 1 :]
    assert SEAL.decrypt("key", sealed) == Record(data, NEVER)
    for changed in (flipped, sealed[:place], sealed + extra, extra):
        assert SEAL.decrypt("key", changed) is None


@seeded
@given(names=st.sets(texts, min_size=2))
def test_different_names_have_different_keys(names):
    names |= {"\ud800", "?"}
    assert len({SEAL.key_for("kind", name) for name in names}) == len(names)


@seeded
@given(data=datas, noise=texts)
def test_a_wrapped_record_opens_only_as_it_was_meant(data, noise):
    old, both, new = (Records(None, keys) for keys in (["old"], ["new", "old"], ["new"]))
    text = old.wrap("form", data, NEVER)
    assert both.unwrap("form", text) == data
    assert new.unwrap("form", text) is None
    assert old.unwrap("other", text) is None
    assert old.unwrap("form", noise) is None
    assert old.unwrap("form", old.wrap("form", data, time.time() - 1)) is None


def test_equal_records_are_sealed_differently():
    assert SEAL.encrypt("key", Record({}, NEVER)) != SEAL.encrypt("key", Record({}, NEVER))


def test_a_record_of_a_later_format_counts_as_absent(monkeypatch):
    with monkeypatch.context() as later_release:
        later_release.setattr(seal, "VERSION", 2)
        sealed = SEAL.encrypt("key", Record({}, NEVER))
    assert SEAL.decrypt("key", sealed) is None
