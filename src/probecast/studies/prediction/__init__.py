"""The uncertainty before measuring, from many imperfect artefacts (Kok et al. 2022)."""
