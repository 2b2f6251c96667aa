"""The fit of points into zones that may move together. `fit.fit_zones` is the way in.

It finds the rigid motion m, among those that are allowed, with the smallest t such that

    g(m) <= t   for every point in a judged zone, and
    g(m) <= 0   for every point in a zone of higher precedence, such as a datum's boundary,

where g is the width of the zone that just holds the point, less that zone's allowance.

From the inside out:

- `projection` finds the point of a polyhedron that is nearest to a given one, as faces are added.
- `rows` gives g and its tangent plane for one point, or for the wall between two points.
- `run` holds one run's pose, and finds the rows that are violated.
- `newton` and `cutting` move the pose to the optimum: the first quickly, and the second surely.
- `search` does so for each run, and widens the zones that cannot hold their points.
"""
