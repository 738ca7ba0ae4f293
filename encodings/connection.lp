% d-connection and sigma-connection, grounded for one batch of queries at a time.
% A query fixes a source, the nodes that are given, and the nodes that are set from outside.
% It answers for every target.
#program connection(batch).

#defined edge/2.
#defined confounder/2.
#defined query/3.
#defined given/2.
#defined set/2.
#defined sigma/2.
#defined descendant/3.

% A walk may leave its source in any direction.
rising(Query, Source) :- query(batch, Query, Source).

% Wherever a walk may leave against an arrowhead, it has arrived.
reached(Query, Node) :- query(batch, Query, _), rising(Query, Node).

% A walk follows an arrow out of a node that is not given, unless the arrow's head is set from outside.
reached(Query, Child) :-
    query(batch, Query, _), reached(Query, Node), not given(Query, Node),
    edge(Node, Child), not set(Query, Child).

% It bounces at a given node that it reaches, which is then a collider.
rising(Query, Node) :- query(batch, Query, _), given(Query, Node), reached(Query, Node).

% It climbs an arrow to a parent that is not given.
rising(Query, Parent) :-
    query(batch, Query, _), rising(Query, Node), not set(Query, Node),
    edge(Parent, Node), not given(Query, Parent).

% It crosses a hidden common cause, and arrives at an arrowhead.
reached(Query, Partner) :-
    query(batch, Query, _), rising(Query, Node), not set(Query, Node),
    confounder(Node, Partner), not set(Query, Partner).

% Under sigma-separation, a given node does not block an arrow out of it that lies on a cycle.
looped(Query, Tail, Head) :-
    query(batch, Query, _), sigma(Query, World), given(Query, Tail),
    edge(Tail, Head), not set(Query, Head), descendant(World, Head, Tail).
reached(Query, Head) :- query(batch, Query, _), reached(Query, Tail), looped(Query, Tail, Head).
rising(Query, Tail) :- query(batch, Query, _), rising(Query, Head), looped(Query, Tail, Head).
