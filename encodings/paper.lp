% Equations 1 to 7 of Hyttinen, Hoyer, Eberhardt and Järvisalo (2013), for each new setting of a batch.
% A setting is a conditioning set and an intervention set. Walks are named by the marks at their two ends.
#program paper(batch).

#defined edge/2.
#defined confounder/2.
#defined setting/3.
#defined given/2.
#defined set/2.

% Equations 2 to 4: single edges, except into nodes that are set from outside.
tail_head(Setting, X, Y, 1) :- setting(batch, Setting, _), edge(X, Y), not set(Setting, Y).
head_head(Setting, X, Y, 1) :-
    setting(batch, Setting, _), confounder(X, Y), not set(Setting, X), not set(Setting, Y).

% Equation 5: an arrow, then a chain through Z or a collider at Z.
tail_head(Setting, X, Y, Length + 1) :-
    setting(batch, Setting, Longest), Length < Longest,
    tail_head(Setting, X, Z, 1), not given(Setting, Z), tail_head(Setting, Z, Y, Length).
tail_head(Setting, X, Y, Length + 1) :-
    setting(batch, Setting, Longest), Length < Longest,
    tail_head(Setting, X, Z, 1), given(Setting, Z), head_head(Setting, Z, Y, Length).

% Equation 6: an arrowhead at X, from a parent or from a hidden common cause.
head_head(Setting, X, Y, Length + 1) :-
    setting(batch, Setting, Longest), Length < Longest,
    tail_head(Setting, Z, X, 1), not given(Setting, Z), tail_head(Setting, Z, Y, Length).
head_head(Setting, X, Y, Length + 1) :-
    setting(batch, Setting, Longest), Length < Longest,
    tail_head(Setting, Z, X, 1), not given(Setting, Z), head_head(Setting, Z, Y, Length).
head_head(Setting, X, Y, Length + 1) :-
    setting(batch, Setting, Longest), Length < Longest,
    head_head(Setting, X, Z, 1), not given(Setting, Z), tail_head(Setting, Z, Y, Length).
head_head(Setting, X, Y, Length + 1) :-
    setting(batch, Setting, Longest), Length < Longest,
    head_head(Setting, X, Z, 1), given(Setting, Z), head_head(Setting, Z, Y, Length).

% Equation 7: tails at both ends need a collider on the way.
tail_tail(Setting, X, Y, Length + 1) :-
    setting(batch, Setting, Longest), Length < Longest,
    tail_head(Setting, X, Z, 1), not given(Setting, Z), tail_tail(Setting, Z, Y, Length).
tail_tail(Setting, X, Y, Length + 1) :-
    setting(batch, Setting, Longest), Length < Longest,
    tail_head(Setting, X, Z, 1), given(Setting, Z), tail_head(Setting, Y, Z, Length).

% Equation 1: two nodes are connected by a walk of any kind and any length.
connected(Setting, X, Y) :- setting(batch, Setting, _), tail_head(Setting, X, Y, _).
connected(Setting, X, Y) :- setting(batch, Setting, _), tail_head(Setting, Y, X, _).
connected(Setting, X, Y) :- setting(batch, Setting, _), head_head(Setting, X, Y, _).
connected(Setting, X, Y) :- setting(batch, Setting, _), tail_tail(Setting, X, Y, _).
