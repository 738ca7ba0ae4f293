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
