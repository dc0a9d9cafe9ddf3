"""Output never takes the place of a user's own file, and opens rightly in a spreadsheet."""

import codecs
import os

import pytest

import wattfront


@pytest.mark.parametrize(
    "text",
    [
        "The proofs are in the wattfront-certificate format.\n",
        '{"todo": "wattfront-certificate"}',
        '[{"format": "wattfront-certificate"}]',
        '{"format": "wattfront-certificate"}\nMy remarks on it.',
    ],
)
def test_a_file_that_only_mentions_the_format_is_kept(cli, write, text):
    notes = write("notes.md", text)
    assert cli("solve valve3 --certificate notes.md").status == 2
    with pytest.raises(wattfront.InputError, match="is not replaced"):
        wattfront.solve("valve3", certificate=notes)
    assert notes.read_text() == text


def test_an_empty_file_and_an_earlier_certificate_are_replaced(cli, write):
    write("proof.json", "")
    for demand in (800, 850):
        assert cli(f"solve valve3 --demand {demand} --certificate proof.json").status == 0
    assert cli("check proof.json valve3 --demand 850").status == 0


@pytest.mark.skipif(os.name != "posix", reason="needs a named pipe")
def test_a_pipe_is_not_replaced_by_a_certificate(cli, tmp_path):
    os.mkfifo(tmp_path / "pipe")
    assert cli("solve valve3 --certificate pipe").status == 2
    assert (tmp_path / "pipe").is_fifo()


def test_an_input_is_not_replaced_by_output_of_the_same_name(cli, units):
    text = (source := units.rename("front.csv")).read_text()
    done = cli("front front.csv --demand 100 --points 2 --out .")
    assert (done.status, source.read_text()) == (2, text)
    assert "is an input of the command" in " ".join(done.err.split())


@pytest.mark.parametrize("name", ["A", "Süd"])
def test_csv_has_a_byte_order_mark_only_if_it_is_not_ascii(cli, units, name):
    units.write_text(units.read_text().replace("A,", f"{name},"), encoding="utf-8")
    assert cli("front units.csv --demand 100 --points 2 --out out").status == 0
    data = units.with_name("out").joinpath("front.csv").read_bytes()
    assert data.startswith(codecs.BOM_UTF8) == (name == "Süd")
    assert f",{name}," in data.decode()
