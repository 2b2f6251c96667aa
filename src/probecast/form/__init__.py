"""The form of real surfaces: its estimate from a scan, and true surfaces drawn from a form model.

- `estimate`: a form model from a scan.
- `field`: a form model on one element, with its modes and its dense samples.
- `feature_form`: what a feature's measured points say about its form, for an evaluation.
- `nominal`: the perfect surface behind a feature.
- `true_surface` and `true_parts`: surfaces and parts drawn from the models, for the studies.
"""
