% Ancestry in each new world of a batch. A world is the graph with the arrows into some nodes cut.
#program ancestry(batch).

#defined edge/2.
#defined world/2.
#defined cut/2.

% A child is a descendant.
descendant(World, Node, Child) :- world(batch, World), edge(Node, Child), not cut(World, Child).

% So is the child of a descendant.
descendant(World, Node, Child) :-
    world(batch, World), descendant(World, Node, Parent), edge(Parent, Child), not cut(World, Child).


% Directed walks with waypoints, bounds on their length, and nodes to avoid.
% at(Route, Node, Next, Length): the walk is at Node after Length arrows, and is bound for stop Next.
#program route(batch).

#defined route/3.
#defined stop/3.
#defined length_between/3.
#defined unbounded/1.
#defined avoided/2.

% The walk starts at its first stop.
at(Route, Node, 1, 0) :- route(batch, Route, _), stop(Route, 0, Node).

% It takes an arrow while it is shorter than the longest length that is counted.
step(Route, Child, Next, Length + 1) :-
    route(batch, Route, _), at(Route, Node, Next, Length), edge(Node, Child),
    length_between(Route, _, Longest), Length < Longest.

% With no upper bound, it goes on from there without counting.
step(Route, Child, Next, Longest) :-
    route(batch, Route, _), unbounded(Route), length_between(Route, _, Longest),
    at(Route, Node, Next, Longest), edge(Node, Child).

% It may pass any node that it does not avoid.
at(Route, Node, Next, Length) :-
    route(batch, Route, _), step(Route, Node, Next, Length), not avoided(Route, Node).

% At a waypoint it turns to the following stop.
at(Route, Node, Next + 1, Length) :-
    route(batch, Route, Last), step(Route, Node, Next, Length), stop(Route, Next, Node), Next < Last.

% It is complete at its last stop, once it is long enough.
complete(Route) :-
    route(batch, Route, Last), step(Route, Node, Last, Length), stop(Route, Last, Node),
    length_between(Route, Shortest, _), Length >= Shortest.
