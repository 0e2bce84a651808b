"""GDAL's virtual rasters, which name other files. `_offline` sees to it that those are local."""

from pathlib import Path

from .._beside import start_of
from .._offline import vrt_sources
from ._gdal import ReadByGdal


class Vrt(ReadByGdal):
    def sources(self, path: Path) -> list[Path]:
        found, waiting = {path.resolve()}, [path]
        while waiting:
            for source, _ in vrt_sources(waiting.pop()):
                if source.resolve() not in found and self.is_signed(start_of(source)):
                    waiting.append(source)
                found.add(source.resolve())
        return sorted(found - {path.resolve()})


FORMATS = (Vrt("VRT", "VRT", ".vrt", rb"[^\0]*<VRTDataset"),)
