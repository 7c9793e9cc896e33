import pytest

from eigencal import InputError
from eigencal.io.runfile.schema import parse_run_file

REST = '\n[device]\n[[experiment]]\nprotocol = "t1"\nfile = "a.csv"\n'
TOO_MUCH = {
    "integer": ("a = " + "9" * 5000, "100 digits"),
    "hexadecimal": ("a = [0x" + "f" * 5000 + "]", "100 digits"),
    "key": ("a." * 30_000 + "a = 1", "16 parts"),
    "quoted key": ("[" + '"a" . ' * 30_000 + "a]", "16 parts"),
    "lists": ("a = " + "[\n" * 5000, "16 brackets"),
    "tables": ("a = " + "{a=" * 5000, "16 brackets"),
    "length": ("#" * 2**23, "4,194,304 characters"),
}


@pytest.mark.parametrize("case", TOO_MUCH)
def test_limits_are_named(tmp_path, case):
    text, limit = TOO_MUCH[case]
    (tmp_path / "run.toml").write_text(text + REST)
    with pytest.raises(InputError, match=f"limit of {limit}"):
        parse_run_file(tmp_path / "run.toml")


@pytest.mark.parametrize("quote", ['"', "'", '"""', "'''"])
def test_strings_and_comments_may_hold_anything(tmp_path, quote):
    title = "[{." * 50 + "=" + "9" * 200 + "#"
    (tmp_path / "run.toml").write_text(f"# it's {title}\ntitle = {quote}{title}{quote}{REST}")
    assert parse_run_file(tmp_path / "run.toml").title == title
