"""Height maps that are exported as text: matrices under a header, Zygo XYZ and Wyko ASCII."""
