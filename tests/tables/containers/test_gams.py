"""What the GAMS reader evaluates and what it refuses. The values follow the manual of GAMS."""

import pytest

DATA = """Set g / g1*g3 /, big(g) / g1, g2, g3 /; Alias (big, large);
Parameter p(g) / g1 1, g2 2, g3 3 /; Scalar d / 800 /;
"""


@pytest.mark.parametrize(
    ("text", "name", "expected"),
    [
        ("Scalar load;\nload = 5;", "load", [5]),
        ("Scalar loadFactor / 2 /;\nloadFactor = 3; d = d * loadFactor;", "d", [2400]),
        ("$onInline\n/* d = 1;\nd = 2; */ d = d /* twice */ * 2;", "d", [1600]),
        ("$inlineCom { }\n{ d = 1; } d = d + 1;", "d", [801]),
        ("$eolCom //\nd = 1; // d = 2;\ndisplay 'a // b'; d = 3;", "d", [3]),
        ("$eolCom #\n$offEolCom\n$onEolCom\nd = 1; # d = 2;", "d", [1]),
        ("$onEcho > f.txt\nd = 1;\n$offEcho", "d", [800]),
        ("$exit\nd = 1;", "d", [800]),
        ("$if not set n $set n 1\nd = 1;", "d", [1]),
        ("$ifThen set n\np(g) = 1;\n$endIf\nd = 1;", "d", [1]),
        ("Set h / a 'coal, old', b /; Parameter q(h) / a 1, b 2 /;", "q", [1, 2]),
        ("Table t(g,*)\n    a\ng1  4\n$offListing\ng2  5\ng3  6;", "t", [4, 5, 6]),
        ("p(big) = 2 * p(big);", "p", [2, 4, 6]),
        ("option p:2, limrow = 0; display p; x.up(g) = p(g);", "p", [1, 2, 3]),
        ("Equation e; e(g)\n  $(p(g) > 1).. x(g) =l= d;", "d", [800]),
        ("loop(g, x.l(g) = p(g)$(d > 1); y(g) = p(g););", "p", [1, 2, 3]),
    ],
)
def test_values(contents, text, name, expected):
    assert contents(".gms", DATA + text).get(name).array().ravel().tolist() == expected


@pytest.mark.parametrize(
    ("text", "name"),
    [
        ("big('g3') = no; p(big) = 0;", "p"),
        ("big('g3') = no; p(large) = 0;", "p"),
        ("loop(g, big(g) = no); p(big) = 0;", "p"),
        ("option clear = big; p(big) = 0;", "p"),
        ("option limrow = 0, clear = p;", "p"),
        ("if(d > 1, option clear = p);", "p"),
        ("loop(g, execute_load 'f.gdx', p);", "p"),
        ("execute_load 'd.gdx';", "p"),
        ("loop(g, p(g+(1))$(d = 1) = 0);", "p"),
        ("if(d > 1, x.l = 1; else p(g) = 0);", "p"),
        ("$ifThen %peak%==1\nd = 900;\n$else\nd = 600;\n$endIf", "d"),
        ("$ifThen set a\nScalar e / 1 /;\n$endIf", "e"),
        ("$if set peak d = 900;", "d"),
        ("$if %peak% == 1\nd = 900;", "d"),
        ("$if exist more.gms $include more.gms", "d"),
        ("$if set a $exit\nd = 900;", "d"),
        ("$goto last\nd = 900;\n$label last", "d"),
        ("abort.noError$(d > 1) 'done'; d = 900;", "d"),
        ("$label again\n$if set a $goto again", "d"),
        ("$onEmbeddedCode Python:\nx = 1\n$offEmbeddedCode d", "d"),
        ("$clear d", "d"),
        ("%name% = 900;", "d"),
        ("p('%unit%') = 0;", "p"),
        ("$macro raise(x) x = 2*x\nraise(d);", "d"),
        ("embeddedCode Python:\ngams.set('d', [1])\nendEmbeddedCode d", "d"),
        ("Scalar e; d = 2 * e; Scalar e / 5 /;", "d"),
        ("Scalar e; d = 2 * e;\n$load e", "d"),
        ("d = 2**3**2;", "d"),
        ("d = 5 # 3;", "d"),
        ("Set m(g,g) / g1.g2 /; Parameter q(g,g); q(m) = 1;", "q"),
        ("Table t(g,*)\n    a\ng1  4\n$if set a g2  5\ng3  6;", "t"),
        ("Parameter q(g) / g1 1\n$include more.inc\n/;", "q"),
    ],
)
def test_what_is_not_matched_is_refused_with_its_line(contents, doubt, text, name):
    message = doubt(contents(".gms", DATA + text).get(name))
    assert any(f"since line {line} " in message for line in (3, 4, 6))
