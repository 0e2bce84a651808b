from . import orders as orders
from . import plotting as plotting
from ._core import LimitError as LimitError
from ._headers import get_include as get_include
from ._messages import ResultWarning as ResultWarning
from .filters._attribute import area_closing as area_closing
from .filters._attribute import area_opening as area_opening
from .filters._attribute import attribute_filter as attribute_filter
from .filters._attribute import denoise as denoise
from .filters._reconstruction import reconstruction as reconstruction
from .graph._build import component_graph as component_graph
from .graph._build import component_graph_from_edges as component_graph_from_edges
from .graph._graph import ComponentGraph as ComponentGraph
from .graph._multivariate import multivariate_tree as multivariate_tree
from .graph._shapes import tree_of_shapes as tree_of_shapes
from .graph._storage import load as load
from .image._context import Limits as Limits
from .io import ImageInfo as ImageInfo
from .io import iminfo as iminfo
from .io import imread as imread
from .io import imwrite as imwrite
from .labels._sieve import sieve as sieve
from .objects._binarize import binarize_document as binarize_document
from .tiling._patches import Patches as Patches

__version__: str
