import numpy as np
import pytest

from wattfront.errors import InputError
from wattfront.tables.containers import side_by_side

X = "x = [1 2 3; 4 5 6];\n"


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("x = [1 -2, 3 - 1; 4 +5 ...  rest\n 6\n];", [[1, -2, 2], [4, 5, 6]]),
        ("x = [1 2 % one\n % 7 7\n\n 3 4;];", [[1, 2], [3, 4]]),
        ("x = 1e-2*[1 2; 3 4]'", [[0.01, 0.03], [0.02, 0.04]]),
        ("x = [1 2; 3 4].*10^-1/2", [[0.05, 0.1], [0.15, 0.2]]),
        ("x = [-2^2 2^-1 2^3^2 (1 -2) 1d2 .5 5. 1./4]", [-4, 0.5, 64, -1, 100, 0.5, 5, 0.25]),
        ("a=[1 2]; b=[3 4]; x=[a' b'; 5 6]", [[1, 3], [2, 4], [5, 6]]),
        ("a=2; x=[a (3) a' -a a - 1]", [2, 3, 2, -2, 1]),
        ("x = [zeros(1,2); 3*ones(1,2); repmat([7 8],2,1)]", [[0, 0], [3, 3], [7, 8], [7, 8]]),
        ("x = 10:-4:1;", [10, 6, 2]),
        ("x = 1;\n%{\nx = 2;\n%{\n%}\nx = 3;\n%}\n", [1]),
        ("disp('50% [ done'); s = \"it's\"; hold on, x = 3, fprintf('x = 4;')", [3]),
        (X + "x = x(:, 2:end);", [[2, 3], [5, 6]]),
        (X + "x = x(:);", [1, 4, 2, 5, 3, 6]),
        (X + "x = x(end, [3 1]);", [6, 4]),
        (X + "x = [x(3) size(x,1) length(x) sum(x(1,:))];", [2, 2, 3, 6]),
        (X + "x = reshape(x, 3, 2);", [[1, 5], [4, 3], [2, 6]]),
        (X + "x(2,3) = 9; x(:,1) = x(:,1)*2;", [[2, 2, 3], [8, 5, 9]]),
        (X + "x(1,:) = [];", [4, 5, 6]),
        (X + "x(end+1,:) = [7 8 9];", [[1, 2, 3], [4, 5, 6], [7, 8, 9]]),
        (X + "y = x; y(1,1) = 0; z.f = x; z.f(1,1) = 0;", [[1, 2, 3], [4, 5, 6]]),
        (X + "[~, ~, R] = idx_brch; x(:, R) = 0;", [[1, 2, 0], [4, 5, 0]]),
        (X + "define_constants; x = x(:, [PD BUS_I]);", [[3, 1], [6, 4]]),
        ("x(1) = 5; x(3) = 7;", [5, 0, 7]),
        ("x(1,:) = [1 2]; x(2,:) = [3 4];", [[1, 2], [3, 4]]),
        ("x = [1 2]; x *= 1 + 1;", [2, 4]),
        ("k = 2; if k == 1, x = 1; elseif k > 1 x = 2; else x = 3; end", [2]),
        ("k = 'b'; switch k\ncase 'a'\nx=1;\ncase {'b','c'}\nx=2;\notherwise\nx=3;\nend", [2]),
        ("x = 1; for i = 1:3, y(i) = x(end); end\nreturn\nx = 2;", [1]),
        ("x = 1; load y.txt\nS = load('all.mat'); load('all.mat', 'z')", [1]),
        ("x = zeros(0,3); x(1,:) = 7;", [7, 7, 7]),
        ("x = [1 2 3]; clear x*; x(2) = 5;", [0, 5]),
        ("x = 1; y = 2; clearvars -except x", [1]),
        ('x = [1 2]; fprintf("a \\" b\\n"); x = [3 4];', [3, 4]),
        ('x = [1 2]; cd("C:\\data\\"); x = [3 4];', [3, 4]),
        ("x = [true false true]';", [1, 0, 1]),
        ("x = 1; try, x = 2; end", [2]),
        ("if 1 x = 2 end", [2]),
        ("function f(k)\nif k, return, end\nx = 1;", [1]),
        ("function f\nx = 1;\nfunction g\nx = 2;", [1]),
        ("function f\nx = 1;\nend\nfunction g\nx = 2;\nend", [1]),
    ],
)
def test_values(contents, text, expected):
    found = contents(".m", text).get("x").array()
    np.testing.assert_allclose(found, np.reshape(expected, (len(expected), -1)), rtol=1e-15)


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        ("x(k, 1) = 0;", "at a place that is not known"),
        ("x(x > 2) = 0;", "at a place that is not known"),
        ("x(1, 1) = rand;", "uses 'rand'"),
        ("x = sortrows(x);", "uses 'sortrows'"),
        ("x = x * input('factor');", "uses 'input'"),
        ("for i = 1:2, x(i, 1) = 0; end", "in a loop"),
        ("while 1, x = x * 2; end", "in a loop"),
        ("k = 0; for i = 1:2, if k, x = 0; end, k = 1; end", "in a loop"),
        ("for x = 1:2, end", "counts a loop"),
        ("if rand > 0.5, x = 2 * x; end", "in a branch"),
        ("if rand, else x = 0; end", "in a branch"),
        ("switch k, case 1, x = 0; end", "in a branch"),
        ("try, f(); catch, x = 0; end", "in a branch"),
        ("if k, return, end, x = 0;", "after a 'return'"),
        ("[y, x] = deal(1, 2);", "function's results"),
        ("eval('x = 0');", "with 'eval'"),
        ("run other.m", "with 'run'"),
        ("load other", "with 'load'"),
        ("load('x.txt')", "from another file"),
        ("x = x([true true], :);", "truth values"),
        ("try, f(); x = 0; end", "in a 'try' block"),
        ("if 1 [x, y] = deal(1, 2); end", "function's results"),
        ("y = x = 0;", "inside an expression"),
        ("if k, clear x, end, x(2) = 5;", "may remove it"),
        ("x = sqrt(-x);", "not real"),
        ("x = ones(2, 3); function y = ones(a, b), y = 0; end", "uses 'ones'"),
        ("clc; function clc, assignin('caller', 'x', 0); end", "'assignin'"),
        ("global y; y = x; f(); x = y; function f, global y; y = 0; end", "in another function"),
        ("x++;", "counts with it"),
        ("x = [1 2 3; 4 5];", "2 values in row 2"),
        ("x = zeros(1e5);", "more than the limit"),
        ("global x; f(); function f, global x; x = 0; end", "in another function"),
    ],
)
def test_a_change_that_is_not_understood_loses_the_value(contents, doubt, change, reason):
    item = contents(".m", X + change).get("x")
    assert item.shape == (2, 3) or "x = 0" in change
    assert "since line 2 " in doubt(item)
    assert reason in doubt(item)


def test_doubt_passes_to_what_is_computed_and_spares_other_fields(contents, doubt):
    read = contents(".m", "s.a = [1 2]; s.b = [3 4];\nif k, s.a(1) = 0; end\nc = 2*s.a; d = s.b;")
    assert "line 2 changes it in a branch" in doubt(read.get("c"))
    assert read.get("s.b").array().tolist() == read.get("d").array().tolist() == [[3], [4]]
    assert "line 2" in doubt(side_by_side([read.get("s.a"), read.get("s.b")]))


def test_a_nested_function_shares_variables(contents, doubt):
    text = "function f\nfunction g\nx = 2;\nend\nx = 1;\ng();\nend"
    assert "line 3 changes it in a nested function" in doubt(contents(".m", text).get("x"))


@pytest.mark.parametrize(
    "text",
    [
        "% the data\n%  lo (MW)  hi (MW)  k\nx = [1 2 3; 4 5 6];",
        "% lo (MW) hi (MW) k\n% MW MW MW\n\nx = [1 2 3; 4 5 6];",
        "x = [ % columns: lo (MW), hi (MW), k\n1 2 3 % not these words\n4 5 6];",
        "% x = [lo (MW) hi (MW) k]\nx = [\n% 7 8 9\n1 2 3; 4 5 6];",
    ],
)
def test_comments_give_headings(contents, text):
    item = contents(".m", text).get("x")
    assert (item.headings, item.headed_by) == (("lo (MW)", "hi (MW)", "k"), "comment")


def test_slices_give_headings(contents, doubt):
    read = contents(".m", X + "hi = x(:,3); lo = x(:,1)';")
    assert (read.get("x").headings, read.get("lo").origin) == (("lo", "", "hi"), "x")
    by_rows = contents(".m", "x = [1 2; 3 4; 5 6]; a = x(1,:); b = x(2,:); c = x(3,:);").get("x")
    assert (by_rows.headings, by_rows.shape) == (("a", "b", "c"), (2, 3))
    changed = contents(".m", X + "hi = x(:,3);\nhi(1) = 9;").get("x")
    assert "line 2 takes its column 3 as 'hi'" in doubt(changed)


def test_structures_cell_arrays_and_printed_digits(contents, cells):
    read = contents(
        ".m",
        "g(1).a = 1.50; g(1).z = [1 2; 3 4]; g(2).a = 2; g(2).z = [];\n"
        "t = {'name', 'a'; 'O''Hare', 1}; s = struct('a', {1, 2}, 'b', 3);",
    )
    assert cells(read.get("g")) == [["a", "z"], ["1.50", "[1 2] [3 4]"], ["2", ""]]
    assert cells(read.get("t")) == [["name", "a"], ["O'Hare", "1"]]
    assert cells(read.get("s")) == [["a", "b"], ["1", "3"], ["2", "3"]]


def test_nested_cells_and_symbolic_curves(contents, cells):
    read = contents(
        ".m",
        "z = cell(1, 3); z{1} = {[1 2], [3 4]}; z{2} = {[5 6]};\n"
        "syms p q; f = [1 + 2*p.^2; 3*q]; k = 2; g = [k*p; q];",
    )
    assert cells(read.get("z")) == [["[1 2] [3 4]"], ["[5 6]"], [""]]
    assert cells(read.get("f")) == [["1 + 2 * p ^ 2"], ["3 * q"]]
    assert read.get("g").doubt


@pytest.mark.parametrize(
    "words", [("switch n\ncase 2", "case 'big'"), ("if n == 2", "elseif strcmp(n, 'big')")]
)
def test_each_system_of_a_choice_is_listed_with_its_later_changes(contents, words):
    text = "function x = f(n)\n{}\nx = [1 2]; d = 5;\n{}\nx = [3 4 5]; d = 6;\nend\nx = x * 10;"
    read = contents(".m", text.format(*words))
    assert read.get("x") is None
    assert read.get("case_2.x").array().tolist() == [[10], [20]]
    assert (read.get("case_big.x").shape, read.get("case_big.d").array()) == ((3, 1), 6)


def test_places_notes_and_errors(contents):
    read = contents(".m", "\n" + X + "adjust\n")
    grid = read.get("x").grid()
    assert grid.place(grid.rows[1], 2).endswith("f.m, line 2, x, row 2, column 3")
    assert "line 3: 'adjust' is not run" in read.notes[0]
    with pytest.raises(InputError, match=r"line 2: this '\[' is never closed"):
        contents(".m", "a = 1;\nx = [1 2\n3 4\n")


def test_a_part_of_a_variable_that_another_file_may_have_set_is_not_the_whole(contents, doubt):
    assert "line 1 may replace it" in doubt(contents(".m", "load other\nx(2) = 5;").get("x"))


def test_a_call_beside_a_global_variable_gets_a_warning(contents):
    (note,) = contents(".m", "global x\n" + X + "disp(x); y = solve_it(2); z = again(3);").notes
    assert "line 3: 'solve_it' is not run; if it changes a global variable" in note


def test_branches_on_one_line_are_told_apart(contents):
    read = contents(".m", "if k == 1, x = [1 2]; else x = [3 4]; end")
    assert read.get("case_else.x").array().tolist() == [[3], [4]]


def test_a_working_variable_leaves_its_matrix_known(contents, doubt):
    start = X + "last = x(:,1);\nfor h = 1:4\n"
    read = contents(".m", start + "step = p(h) - last;\nlast = p(h);\nend")
    assert read.get("x").array().tolist() == [[1, 2, 3], [4, 5, 6]]
    assert read.get("last").doubt
    assert "line 5: 'last' is taken as a working variable" in read.notes[0]
    for correction in ("last = 2 * last;", "y = last; last(h) = 0;", "last = p(h);"):
        assert "takes its column 1" in doubt(contents(".m", f"{start}{correction}\nend").get("x"))


FEEDER = """function mpc = feeder
mpc.version = '2';
mpc.baseMVA = 10;
mpc.bus = [ %% in kVA
    1 3   0 0 0 0 1 1 0 20 1 1.1 0.9;
    2 1 500 0 0 0 1 1 0 20 1 1.1 0.9;
];
mpc.gen = [1 0 0 10 -10 1 100 1 10 0];
mpc.branch = [1 2 2 4 0 0 0 0 0 0 1 -360 360]; %% in ohms
mpc.gencost = [2 0 0 3 0 30 0];
[PQ, PV, REF, NONE, BUS_I, BUS_TYPE, PD, QD, GS, BS, BUS_AREA, VM, ...
    VA, BASE_KV, ZONE, VMAX, VMIN, LAM_P, LAM_Q, MU_VMAX, MU_VMIN] = idx_bus;
[F_BUS, T_BUS, BR_R, BR_X, BR_B, RATE_A, RATE_B, RATE_C, ...
    TAP, SHIFT, BR_STATUS, PF, QF, PT, QT, MU_SF, MU_ST, ...
    ANGMIN, ANGMAX, MU_ANGMIN, MU_ANGMAX] = idx_brch;
Vbase = mpc.bus(1, BASE_KV) * 1e3;
Sbase = mpc.baseMVA * 1e6;
mpc.branch(:, [BR_R BR_X]) = mpc.branch(:, [BR_R BR_X]) / (Vbase^2 / Sbase);
mpc.bus(:, [PD, QD]) = mpc.bus(:, [PD, QD]) / 1e3;
pf = 0.8;
mpc.bus(:, QD) = mpc.bus(:, PD) * sin(acos(pf));
mpc.bus(:, PD) = mpc.bus(:, PD) * pf;
"""


def test_a_case_that_converts_its_units_as_matpowers_feeders_do(contents):
    read = contents(".m", FEEDER)
    np.testing.assert_allclose(read.get("mpc.bus").array()[1, 2:4], [0.4, 0.3])
    np.testing.assert_allclose(read.get("mpc.branch").array()[2:4, 0], [0.05, 0.1])
