"""The names that arguments take. The command reads them without importing NumPy."""

from ._tables import ATTRIBUTES, GRAPH_RULES, TREES, scalar_attributes

GREY_ATTRIBUTES = scalar_attributes(one_channel=True)
INCREASING_ATTRIBUTES = tuple(name for name, row in ATTRIBUTES.items() if row.increases)

POLICIES = ("direct", "max", "min", "min_any")
_TREE_RULES = (rule for tree in TREES.values() for rule in (*tree.rules, *tree.grey_rules))
RULES = tuple(dict.fromkeys((*GRAPH_RULES, "subtractive", *_TREE_RULES)))

VARIANTS = ("generators", "maximal", "full")
METHODS = ("auto", "flood", "exhaustive")
TIES = ("lexicographic", "mean", "median")

STRATEGIES = ("graph", "marginal", *TREES)
COLOR_SPACES = ("hsv", "sv")

POLARITIES = ("auto", "dark", "light")
SPECKS = ("both", "bright", "dark")
SPECK_FILLS = ("neighbor", "channel")

BLENDS = ("center", "weighted")
LIMITS = ("pixels", "nodes", "edges", "memory")

GRAPH_ENDING = ".cgraph"

FILLS = ("ancestor", "neighbor", "merge")
