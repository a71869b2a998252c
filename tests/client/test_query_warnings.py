import pytest

from pseqdb.client.cli import main
from support.databases import make_database, random_records


@pytest.mark.parametrize("name", ["x", "low", "query"])
def test_a_warning_names_a_query_whose_name_is_among_its_words(name, tmp_path, capfd):
    database = make_database(tmp_path, random_records(1, 10))
    (tmp_path / "query.fasta").write_text(f">{name}\n{'Q' * 60}\n")
    assert main(["search", str(tmp_path / "query.fasta"), "--db", str(database), "--format", "tsv"]) == 0
    assert f"warning: {name}: the query has low complexity" in capfd.readouterr().err
