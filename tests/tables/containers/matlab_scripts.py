"""Random MATLAB scripts in the styles of data files, for comparison with Octave.

A script sets its data, and then runs a few statements. In their templates, `$M` is a matrix of
three columns, `$V` a row of three, `$K` a number, and `$I` a position from 1 to 3. The same letters
in lower case are variables of those kinds. `$E` is any expression, `$C` a condition, and `$S` a
statement.
"""

import re

VARIABLES = {"m": ["data", "B"], "v": ["Pmin", "Pmax", "b1"], "k": ["Pd", "base"]}
FUNCTIONS = {
    "grow": "function grow(), global Pd; Pd = 2*Pd; end",
    "twice": "function r = twice(x)\n  Pd = 1;\n  r = 2*x;\nend",
    "poke": "function r = poke()\n  assignin('caller', 'base', 77); r = 1;\nend",
    "bump": "function r = bump(x)\n  global Pmax\n  Pmax(2) = 5; r = 1;\nend",
    "shg": "function shg()\n  evalin('caller', 'Pmin(1) = -1;');\nend",
    "fliplr": "function r = fliplr(x)\n  r = x + 1;\nend",
}


def _options(text):
    return [option.replace("~~", "\n") for option in re.split(r"\n| ¦ ", text.strip())]


EXPRESSIONS = {
    "K": _options("""
$N ¦ $N ¦ $N ¦ $N ¦ $k ¦ $k ¦ $v($I) ¦ $m(1,$I) ¦ $m(end,end) ¦ $v(end-1) ¦ $m($I) ¦ sum($V)
$K + $K ¦ $K*$K ¦ $K/$N ¦ ($K - $K) ¦ -$K ¦ $k^2 ¦ 10^-$I ¦ -$I^2 ¦ 2^$I^2 ¦ abs($K) ¦ pi
size($m,1) ¦ length($v) ¦ numel($m) ¦ sqrt($N) ¦ sin(acos(0.85)) ¦ $V*$v' ¦ mpc.baseMVA
"""),
    "V": _options("""
[$N $N $N] ¦ [$N, $N, $N] ¦ [$N -$N +$N] ¦ [$K, $K, $K] ¦ $v ¦ $v ¦ $m(1,:) ¦ $m(end,:)
$v*$N ¦ $v.*$v ¦ $v./$N ¦ $v + $V ¦ $v.^2 ¦ zeros(1,3) ¦ $N*ones(1,3) ¦ (1:3) ¦ (0.1:0.1:0.3)
$v([3 1 2]) ¦ $v(end:-1:1) ¦ fliplr($V) ¦ [$v(1:2) $N] ¦ [$k - 1 $k -1] ¦ repmat($N,1,3)
[$N $N ...~~ $N] ¦ [$N;$N;$N]' ¦ horzcat($N, [$N $N]) ¦ $v(:).' ¦ [$k (2) $k']
"""),
    "M": _options("""
$L ¦ $L ¦ $L ¦ $m ¦ $m*$N ¦ 1e-4*$L ¦ [$V; $V] ¦ [$m; $V] ¦ [$v' $v' $v'] ¦ repmat($V,2,1)
diag($V) ¦ eye(3) ¦ $m(:,[2 1 3]) ¦ $m([2 1],:) ¦ flipud($m) ¦ triu($m) ¦ $m'*$m ¦ $m.*$v
reshape(1:6,2,3) ¦ vertcat($V,$V) ¦ $m - $N ¦ mpc.gen ¦ zeros(size($m))
"""),
    "C": _options("""
1 ¦ 0 ¦ true ¦ false ¦ $k > $N ¦ $k == $k ¦ $k ~= 1 && $k < $N ¦ ~$k ¦ $k < 0 || $k >= 50
strcmp(name, 'a') ¦ isempty($v) ¦ exist('Pd') ¦ $v ¦ $v > 50 ¦ [] ¦ 'a' ¦ any($v) ¦ ~0 == 2
"""),
    "E": _options("""
$K ¦ $V ¦ $M ¦ $C ¦ [] ¦ zeros(0,3) ¦ zeros(1,0) ¦ [true true true] ¦ [true false true]' ¦ true
[$k > 1, $k > 90] ¦ [true 2] ¦ 'ab' ¦ ['ab' 'c'] ¦ ['ab'; 'cd'] ¦ "ab" ¦ "a\\tb" ¦ [65 'a'] ¦ ''
{$E, $E} ¦ {$K; $V} ¦ {1, 2; 3, 4} ¦ {} ¦ cell(1,2) ¦ struct('a', $E) ¦ struct('a', {1, $E})
w ¦ w ¦ w ¦ w' ¦ w(1) ¦ w(end) ¦ w{1} ¦ w(:) ¦ w(1,:) ¦ w.a ¦ w(2).a ¦ $v(w) ¦ $m(w,:) ¦ [w w]
[w; w] ¦ [w, $E] ¦ [$E; $E] ¦ size($E) ¦ sum($E) ¦ numel($E) ¦ length($E) ¦ diag($E) ¦ abs($E)
double($E) ¦ sqrt($E) ¦ acos($K) ¦ repmat($E,1,2) ¦ flipud($E) ¦ tril($E) ¦ full($E) ¦ -$E
~$E ¦ $E + $E ¦ $E * $E ¦ $E ./ $E ¦ $E & $E ¦ $E || $E ¦ $E == $E ¦ ($E)' ¦ $v($E) ¦ $m($E,:)
(-8)^(1/3) ¦ 2^-$I^2 ¦ 1/-(0) ¦ Inf ¦ NaN ¦ 1e3i ¦ 0x1F ¦ int8($K) ¦ single($K) ¦ $I:$I ¦ 5:-2:0
0:0.1:0.7 ¦ 0:2.99999999999 ¦ $N:$N:90 ¦ zeros([],2) ¦ ones($I) ¦ reshape($m,[],3) ¦ $m\\$m
$k++ ¦ ++$k ¦ 5--3 ¦ ($k = $N) ¦ ans ¦ round($V) ¦ max($V) ¦ $v($v > 50) ¦ linspace(0,1,3)
[1 2 ...~~% a comment~~ 3 4] ¦ [1 2; ...~~% a comment~~ 3 4] ¦ max(1,~~2) ¦ @(x) x + $k
"""),
}
PLAIN = _options("""
$k = $K; ¦ $v = $V; ¦ $m = $M; ¦ $k = $K ¦ $v($I) = $K; ¦ $m(1,$I) = $K; ¦ $m(:,$I) = $K;
$m(:,$I) = $m(:,$I)*$N; ¦ $m(end+1,:) = $V; ¦ $m(2,:) = $V; ¦ col = $m(:,$I); ¦ col = $m(:,$I)';
mpc.gen = $M; ¦ mpc.gen(:,[1 2]) = mpc.gen(:,[1 2]) / 1e3; ¦ mpc.area.load = $V; ¦ n = size($m,1);
g(1).a = $K; g(2).a = $K; ¦ g = struct('a', {$K, $K}, 'b', $V); ¦ names = {'G1', 'G2', 'G3'};
z = cell(1,2); z{1} = $V; z{2} = $M; ¦ disp($v) ¦ fprintf('%g; x = 1\\n', $k); ¦ format long
% $k = $N; ¦ %{~~$k = $N;~~%} ¦ # it's $v = [1 2 ¦ $k = $K; % $k = 0 ¦ $k = $K, $v = $V;
if $C, $k = $K; end ¦ if $k > $N~~$S~~else~~$S~~end ¦ total = sum($v.*$v) + $k;
""")
UNUSUAL = _options("""
w = $E; ¦ w = $E; u = $E; ¦ w = $E; u = $E; ¦ w = $E; w($I) = $E; ¦ w = $E; w($I,:) = $E;
w = $E; w(:,$I) = $E; ¦ w = $E; w(:) = $E; ¦ w = $E; w{$I} = $E; ¦ w = $E; w($I).a = $E;
w = $E; w.a = $E; ¦ w = $E; w(end+1) = $E; ¦ w = $E; w($I) = []; ¦ w = $E; w(:,:) = $E;
w = zeros(0,3); w($I,:) = $K; ¦ w = [true true]; u = $m(w,:); ¦ w = $E; w(1,:) = []; ¦ u($I) = $E;
u(:,$I) = $V; ¦ u($I,:) = $E; ¦ $v($E) = $E; ¦ $m($E,:) = $E; ¦ $m(:,$E) = []; ¦ $v(5) = $K;
$m($I,:) = []; ¦ $m($m > 50) = 0; ¦ $v([1 1]) = [$N $N]; ¦ $v(1,~~2) = $K; ¦ mpc.(name) = $K;
$k += $K; ¦ $v *= $K; ¦ $v .*= $V; ¦ $v($I) -= $K; ¦ $k++; ¦ --$k; ¦ $k ^= 2; ¦ $k |= 1;
$v ./= $K; ¦ $k -=$k; ¦ $v (2) = $K; ¦ if $C ++$k; end ¦ $v(1)++; ¦ clear Pd; Pd = 2; global Pd
u = $v = $V; ¦ disp($k = $N); ¦ u($k = 2) = 1; ¦ if ($k = $N), end ¦ [$k, $v] = deal($K, $V);
[u, $k] = size($m); ¦ [~, $k] = max($v); ¦ [mpc.baseMVA, $v(2)] = deal(1, 2); ¦ [$k] = $K;
if 1 [$v,u] = deal($V,0); end ¦ if $C $k = $K; end ¦ if ($C) $k = $N end ¦ if 1 clear $k, end
if $C~~$S~~elseif $C~~$S~~else~~$S~~end ¦ if $C, $v = $V; else $v = $V; endif
switch $I~~case 1~~$S~~case {2, 4}~~$S~~otherwise~~$S~~end ¦ switch name, case 97, $k = 1; end
switch name~~case 'a'~~$S~~case {'b', 'c'}~~$S~~end ¦ switch $E~~case $E~~$S~~end
for i = 1:2~~$S~~end ¦ for $k = 1:2, end ¦ for i = 1:3, $v(i) = i; end ¦ for (i = []) $k = 1; end
for i = 1:2~~u = $k;~~if $C, break; end~~$S~~end ¦ while $k < 0, $k = -$k; end
do~~$S~~until true ¦ unwind_protect~~$S~~unwind_protect_cleanup~~$S~~end_unwind_protect
try~~$S~~$S~~catch~~$S~~end ¦ try~~missing();~~$S~~catch err~~$S~~end ¦ try, $v(9); $k = 1; end
try, error('no'); catch $k = $N; end ¦ try~~u = $E;~~$k = $N;~~end ¦ if $C, return; end
clear b*; b1(2) = 5; ¦ clear $v; $v(2) = 5; ¦ clear('P*'); Pd(2) = 1; ¦ clear -x data Pd
clear -regexp ^P~~Pmin(2) = 1; ¦ clearvars -except data P* ¦ if $C, clear $v; end, $v(2) = 1;
clear(name); ¦ clear $k % $v ¦ clear $k # $v ¦ clear global ¦ clear all ¦ clear variables
eval('$k = 3;'); ¦ eval('u = [1 2 3];'); u(2) = 7; ¦ feval('eval', '$k = 4;'); ¦ $K; u = ans;
ans = 1; $K; ¦ eval('pi = 3;'); u = pi; ¦ pi = 3; u = 2*pi; ¦ ones = $V; u = ones(2);
fprintf("a \\" b\\n"); $v = $V; ¦ disp("50% it's"); $k = $K; ¦ disp('a "b'); $k = $K; % "
disp 'a; Pd = 1' ¦ disp "a; Pd = 1" ¦ disp Pd=1 ¦ u = $v'; $k = $N; w = $v';
grow(); u = Pd; ¦ grow; ¦ h = @grow; Pd = $N; h(); u = Pd; ¦ feval('grow'); ¦ u = twice($K);
u = poke(); w = base; ¦ if poke(), end ¦ u = bump(1); w = Pmax; ¦ cellfun(@bump, {1}); ¦ shg
u = fliplr($V); ¦ clear Pd; global Pd; Pd(2) = 1; ¦ global u = 4; u(2) = 1;
""")


def _number(rng):
    x = rng.uniform(1, 100)
    return rng.choice([f"{x:.0f}", f"{x:.0f}", f"{x:.2f}", f"{x:.1e}", f"{x / 200:.4f}"[1:], "5."])


def _literal(rng):
    gap = rng.choice([" ", "\t", ", ", "   "])
    end = rng.choice(["; ", ";\n", "\n", "; % a unit's row\n", "; ...\n", "\n% 1 2 3\n"])
    rows = [
        gap.join(rng.choice(["", "", "", "-"]) + _number(rng) for _ in range(3))
        for _ in range(rng.randint(2, 4))
    ]
    return "[" + rng.choice(["", "\n"]) + end.join(rows) + rng.choice(["", ";\n"]) + "]"


def _expand(template, rng, unusual, depth=0):
    def fill(match):
        kind = match[1]
        if kind in VARIABLES:
            return rng.choice(VARIABLES[kind])
        if kind in "NIL":
            return {"N": _number, "L": _literal, "I": lambda rng: str(rng.randint(1, 3))}[kind](rng)
        if kind == "S":
            options = UNUSUAL if rng.random() < unusual else PLAIN
        else:
            options = EXPRESSIONS[kind]
        return _expand(rng.choice(options[:3] if depth > 3 else options), rng, unusual, depth + 1)

    return re.sub(r"\$([A-Za-z])", fill, template)


def script(rng, unusual):
    """Return a script in which about the share `unusual` of the statements is not plain."""
    data = [
        rng.choice(["", "clear; clc;", "clear all", "% A test system"]),
        rng.choice(["", "", "global Pd Pmax"]),
        "data = $L;\nB = 1e-4*$L;\nPmin = data(1,:); Pmax = [$N $N $N]; b1 = [$N, $N, $N];",
        "Pd = $N; base = 100; name = 'a';\nmpc.baseMVA = 100;\nmpc.gen = $L;",
    ]
    text = _expand("\n".join(data + ["$S"] * rng.randint(1, 5)), rng, unusual)
    # `clear all` would remove the functions, and `fliplr` is mostly left as it is built in.
    used = [body for name, body in FUNCTIONS.items() if name in text]
    used = [body for body in used if "fliplr" not in body or (unusual and rng.random() < 0.3)]
    return "\n".join(["1;", *used, text.replace("clear all", "clear") if used else text, ""])
