"""MetaImage, by SimpleITK."""

from ._itk import ItkFormat


class MetaImage(ItkFormat):
    name = "MetaImage"
    endings = (".mha", ".mhd")
    signature = rb"\s*(ObjectType|NDims)\s*="
    reader = "MetaImageIO"
    detached = ".mhd"


FORMATS = (MetaImage(),)
