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
    "volume",
    "sharpness",
    "border",
)
MESH_ATTRIBUTES = ("area", "contrast", "height", "mean", "variance", "depth", "volume")

# Those with one number a node, whatever the image.
SCALAR_ATTRIBUTES = tuple(
    n for n in ATTRIBUTES if n not in ("mean", "variance", "sharpness", "bbox", "centroid")
)

# Those with one number a node where there is one channel.
GREY_ATTRIBUTES = (*SCALAR_ATTRIBUTES, "mean", "variance", "sharpness")

# Those that have extinction values.
INCREASING_ATTRIBUTES = ("area", "contrast", "height", "volume", "diameter", "border")

POLICIES = ("direct", "max", "min", "min_any")
GRAPH_RULES = ("nearest", "inherit", "supremum", "upper", "lower")
RULES = (*GRAPH_RULES, "subtractive", "infimum")

VARIANTS = ("generators", "maximal", "full")
METHODS = ("auto", "flood", "exhaustive")
TIES = ("lexicographic", "mean", "median")

TREE_STRATEGIES = ("multivariate", "shapes")  # those with a builder of their own
STRATEGIES = ("graph", "marginal", *TREE_STRATEGIES)
COLOR_SPACES = ("hsv", "sv")

SPECKS = ("both", "bright", "dark")
SPECK_FILLS = ("neighbor", "channel")

BLENDS = ("center", "weighted")
LIMITS = ("pixels", "nodes", "edges", "memory")

GRAPH_ENDING = ".cgraph"

FILLS = ("ancestor", "neighbor", "merge")
