import pytest

from wattfront.scenarios import Losses, load

B = ((2e-4, -1e-5), (-1e-5, 3e-4))


@pytest.fixture
def units(write):
    return write("u.csv", "name,p_min,p_max,cost_linear\nG1,50,200,7\nG2,50,300,8\n")


@pytest.mark.parametrize(
    "text",
    [
        "0.0002,-0.00001\n-0.00001,0.0003",
        "0,0002;−0,00001\n−0,00001;0,0003",
        "B matrix\n\n2e-4  -1e-5\n-1e-5  3e-4",
        ",G1,G2\nG1,2e-4,-1e-5\nG2,-1e-5,3e-4",
        "G1,G2\n2e-4,-1e-5\n-1e-5,3e-4",
        "Unit,1,2\n1,2e-4,-1e-5\n2,-1e-5,3e-4",
        ",0,1\n0,2e-4,-1e-5\n1,-1e-5,3e-4",
        ",G2,G1\nG2,3e-4,-1e-5\nG1,-1e-5,2e-4",
    ],
)
def test_layouts_of_b(write, read, units, text):
    assert read(units, demand=300, losses=write("b.csv", text))[0].losses == (Losses(b=B),)


def test_b0_and_b00(write, read, units):
    expected = (Losses(b=B, b0=(0.001, -0.002), b00=0.5),)
    b = "2e-4,-1e-5\n-1e-5,3e-4\n"
    for rest in ("B0,0.001,-0.002\nB00,0.5", "B0\n0.001,-0.002\nB00 =\n0.5"):
        assert load(units, demand=300, losses=write("all.csv", b + rest)).losses == expected
    for b0 in ("0.001,-0.002", "B0\n0.001\n-0.002"):
        files = {"losses": write("loss_b.csv", b), "loss_b0": write("loss_b0.csv", b0)}
        assert load(units, demand=300, loss_b00=0.5, **files).losses == expected
    assert "loss_b0.csv: is not read" in read(units, demand=300, losses=files["losses"])[1]


def test_per_unit_and_scaled_b(write, read, units):
    per_unit = write("b.csv", "0.02,-0.001\n-0.001,0.03\nB00,0.005")
    assert "loss_base_mva (--loss-base-mva)" in read(units, demand=300, losses=per_unit)[1]
    scenario, notes = read(units, demand=300, losses=per_unit, loss_base_mva=100)
    assert (scenario.losses, notes) == ((Losses(b=B, b00=0.5),), "")
    whole = write("b.csv", "2,1\n1,3")
    assert load(units, demand=300, losses=whole, loss_scale=1e-4).losses[0].b[0] == (2e-4, 1e-4)


@pytest.mark.parametrize(
    ("text", "note"),
    [("2e-6,0\n0,3e-6", "check its scale"), ("2e-4,1e-5\n-1e-5,3e-4", "not symmetric")],
)
def test_odd_matrices_are_warned_of(write, read, units, text, note):
    assert note in read(units, demand=300, losses=write("b.csv", text))[1]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1e-4,0\n0,1e-4\n0,0", "3 row(s) but 2 column(s)"),
        ("1e-4,0,0\n0,1e-4\n0,0,1e-4", "b.csv, row 2: 2 value(s), where other rows have 3"),
        ("1e-4,nan\n0,1e-4", "b.csv, row 1, column 2: 'nan' is not a finite number"),
        ("1e-4,0\n0,1e-4\nB0,1", "B0 has 1 value(s)"),
        ("B (×10⁻⁴)\n2,0\n0,3", "loss_scale (--loss-scale)"),
        ("B in p.u.\n0.02,0\n0,0.03", "loss_base_mva (--loss-base-mva)"),
        ("nothing here", "found no numbers"),
    ],
)
def test_bad_matrices(write, refusal, units, text, message):
    assert message in refusal(units, demand=300, losses=write("b.csv", text))


def test_losses_can_be_added_to_a_bundled_system(write):
    path = write("b.csv", "3e-5,0,0\n0,9e-5,0\n0,0,12e-5")
    assert load("valve3", losses=path).losses[0].b[1] == (0, 9e-5, 0)
