% The graph is a free choice among the edges that are still possible.
% The choice must be a rule here, not made through clingo's backend: the grounder takes a predicate that has no
% rules for plain facts, and then keeps only one of the ways to derive an atom from it.
#program graph(batch).

#defined possible_edge/2.
#defined possible_confounder/2.

{ edge(Tail, Head) } :- possible_edge(Tail, Head).
{ confounder(One, Other) } :- possible_confounder(One, Other).

% A hidden common cause has no direction.
confounder(Other, One) :- possible_confounder(One, Other), confounder(One, Other).
