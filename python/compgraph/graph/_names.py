"""The names that arguments take. The command reads them without importing NumPy."""

ATTRIBUTES = (
    "area",
    "contrast",
    "height",
    "mean",
    "variance",
    "bbox",
    "diameter",
    "centroid",
    "inertia",
    "elongation",
    "perimeter",
    "compactness",
    "depth",
)
MESH_ATTRIBUTES = ("area", "contrast", "height", "mean", "variance", "depth")

# Those with one number a node, whatever the image.
SCALAR_ATTRIBUTES = tuple(
    n for n in ATTRIBUTES if n not in ("mean", "variance", "bbox", "centroid")
)

POLICIES = ("direct", "max", "min", "min_any")
GRAPH_RULES = ("nearest", "inherit", "supremum", "upper", "lower")
RULES = (*GRAPH_RULES, "subtractive", "infimum")
