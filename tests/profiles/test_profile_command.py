import pytest
from Bio import Phylo

from pseqdb.profiles import build_profile, format_profile, read_alignment, read_profile
from support.commands import EXAMPLES, run_pclient
from support.families import alignment, write_alignment

FAMILY = EXAMPLES / "family.sto"


def test_the_command_and_the_library_build_the_same_profile():
    assert run_pclient("profile", FAMILY).stdout == format_profile(build_profile(read_alignment(FAMILY)))


def test_a_written_tree_gives_the_same_weights_when_it_is_read_back(tmp_path):
    rooted, unrooted, first, second = (tmp_path / name for name in ("r.nwk", "u.nwk", "first", "second"))
    trees = ("--rooted-tree", rooted, "--unrooted-tree", unrooted)
    assert run_pclient("profile", FAMILY, "--method", "thompson", *trees, "-o", first).returncode == 0
    assert [len(Phylo.read(path, "newick").root.clades) for path in (rooted, unrooted)] == [2, 3]
    assert run_pclient("profile", FAMILY, "--method", "thompson", "--tree", unrooted, "-o", second).returncode == 0
    assert dict(read_profile(second).weights) == pytest.approx(dict(read_profile(first).weights), abs=0.01)


def test_explicit_weights_have_a_line_a_row(tmp_path):
    path = write_alignment(tmp_path / "family.afa", alignment("ACD", "AC-"))
    run_pclient("profile", path, "--method", "psic", "--explicit-weights", tmp_path / "weights.tsv")
    lines = (tmp_path / "weights.tsv").read_text().splitlines()
    assert lines == ["row\t1\t2\t3", "s1\t0.3846\t0.3846\t0.7692", "s2\t0.3846\t0.3846\t0"]


@pytest.mark.parametrize("text", [">a\nMKV-LW\n>short\nMKVL\n>c\nMKV-LW\n", ">a\nMKVILW\n>short\nMKVL\n>c\nMKVILW\n"])
def test_ragged_or_unaligned_rows_are_named_and_nothing_is_written(text, tmp_path):
    done = run_pclient("profile", "-", "-o", tmp_path / "out", input=text)
    assert done.returncode == 2 and "short" in done.stderr and len(done.stderr.splitlines()) <= 2
    assert not list(tmp_path.iterdir())


def test_a_saved_profile_is_converted_and_losses_are_told():
    saved = format_profile(build_profile(read_alignment(FAMILY)))
    done = run_pclient("profile", "-", "--format", "pssm", input=saved)
    assert "position-specific scoring matrix" in done.stdout and "gap costs" in done.stderr
