import unicodedata

import pytest

from sympy_ruleops import ParseError, RuleOpsWarning, load, loads, observable, rule

CLEAN = """# Zoë's model
param décès = 2e-3, k
rule r = décès * {a:W -- b:B -> c:W => a <- b, c} - 0 * {a:W => 0}
observe fine = {a:W -[x]-> b:"--kept"} / 2
"""
REACTIONS = "param k\nreaction 2 A <-> B @ k, 2*k\nreaction B -> 0 @ 1e-2\n"


def saved(tmp_path, data, **options):
    (tmp_path / "m.ruleops").write_bytes(data)
    return load(tmp_path / "m.ruleops", **options)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
def test_unicode_encodings(tmp_path, encoding):
    assert saved(tmp_path, CLEAN.replace("\n", "\r\n").encode(encoding)) == loads(CLEAN)


def test_legacy_code_pages(tmp_path):
    with pytest.warns(RuleOpsWarning, match="Windows-1252"):
        assert saved(tmp_path, CLEAN.encode("cp1252")) == loads(CLEAN)
    for encoding in ("cp1251", "gbk", "cp932"):
        assert saved(tmp_path, f"# Модель\n{REACTIONS}".encode(encoding)) == loads(REACTIONS)
    russian = REACTIONS.replace("k", "темп")
    with pytest.raises(ParseError, match=r"1:7: byte 0xf2.*--encoding"):
        saved(tmp_path, russian.encode("cp1251"))
    assert saved(tmp_path, russian.encode("cp1251"), encoding="cp1251") == loads(russian)


@pytest.mark.parametrize(
    "changes",
    [
        {" ": "\u00a0"},
        {" =": "\t=", "\n": "\n\n \n"},
        {"param": "Param", "rule": "RULE", "reaction": "Reaction"},
        {"W -- b": "W – b", " -> ": " → ", "=>": "⇒", "<- ": "← ", "<->": "⇌", "> 0": "> ∅"},
        {"W -- b": "W −− b", " -> ": " −> ", "e-": "e−", " - ": " – ", "*": "×", "-[x]-": "−[x]−"},
        {'"--kept"': "“--kept”", "fine": "ﬁne", "rule": "\u200brule"},
        {"è": unicodedata.normalize("NFD", "è")},
    ],
)
@pytest.mark.parametrize("clean", [CLEAN, REACTIONS], ids=["rules", "reactions"])
def test_text_as_it_is_typed_and_pasted(clean, changes):
    text = clean
    for old, new in changes.items():
        text = text.replace(old, new)
    assert loads(text) == loads(clean)


def test_pasted_signs_in_python_but_not_in_quotes():
    assert rule("a — b ⟹ a ⟶ b") == rule("a -- b => a -> b")
    assert observable('a:"x→y"') != observable('a:"x⟶y"')


def test_a_decimal_comma_is_named():
    with pytest.raises(ParseError, match="with a point"):
        loads("param k = 0,5\nspecies X")
