"""Opening a file never reaches the network. The only address here is this test's own server."""

import contextlib
import re
import subprocess
import sys
import warnings
from pathlib import Path

import pytest
import rasterio
import tifffile
import zarr

import compgraph as cg
from compgraph.io import _rasterio
from sample_files import pixels, write_map

# A process of its own, since GDAL holds the interpreter while it waits for an answer.
SERVER = """
import socket, sys
with socket.create_server(("127.0.0.1", 0)) as server:
    print(server.getsockname()[1], flush=True)
    while True:
        with server.accept()[0] as client, open(sys.argv[1], "a") as log:
            print("visit", file=log, flush=True)
            client.recv(4096)
            client.sendall(b"HTTP/1.0 404 Not Found\\r\\n\\r\\n")
"""
BAND = '<VRTDataset rasterXSize="4" rasterYSize="4"><VRTRasterBand dataType="Byte"{}'
BAND += "</VRTRasterBand></VRTDataset>"
SOURCES = [
    "><SimpleSource><SourceFilename>/vsicurl/{url}</SourceFilename></SimpleSource>",
    "><SimpleSource><SourceFilename>{url}</SourceFilename></SimpleSource>",
    "><SimpleSource><sourcefilename>/vsizip//vsicurl/{url}/a.tif</sourcefilename></SimpleSource>",
    '><SimpleSource SourceFilename="{url}"/>',
    '><SimpleSource><SourceFilename>NETCDF:"{url}":v</SourceFilename></SimpleSource>',
    "><SimpleSource><SourceFilename>vrt://{url}</SourceFilename></SimpleSource>",
    ' subClass="VRTRawRasterBand"><SourceFilename>/vsicurl/{url}</SourceFilename>',
]


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    log = tmp_path_factory.mktemp("server") / "log"
    with subprocess.Popen([sys.executable, "-c", SERVER, log], stdout=subprocess.PIPE) as process:
        try:
            yield f"http://127.0.0.1:{int(process.stdout.readline())}/a.tif", log
        finally:
            process.kill()


@pytest.fixture
def url(server, monkeypatch):
    address, log = server
    for name in ("http_proxy", "all_proxy", "no_proxy"):
        monkeypatch.delenv(name, raising=False)
        monkeypatch.delenv(name.upper(), raising=False)
    log.write_text("")
    yield address
    assert log.read_text() == ""


def test_gdal_alone_would_visit_the_server(server, url):
    with contextlib.suppress(OSError), rasterio.open(f"/vsicurl/{url}.unguarded"):
        pass
    assert "visit" in server[1].read_text()
    server[1].write_text("")


@pytest.mark.parametrize("name", ["in.vrt", "outer.vrt", "disguised.tif"])
@pytest.mark.parametrize("source", SOURCES)
def test_a_vrt_with_a_remote_source_is_refused(url, source, name):
    for inner in "in.vrt", "disguised.tif":
        Path(inner).write_text(BAND.format(source.format(url=url)))
    Path("outer.vrt").write_text(BAND.format(SOURCES[1].format(url="disguised.tif")))
    with pytest.raises(ValueError, match="only local files are read"):
        cg.imread(name)


@pytest.mark.parametrize("side", ["in.tif.ovr", "in.tif.msk", "in.tif.MSK", "in.tif.aux.xml"])
def test_a_side_file_that_leads_away_is_refused(url, side):
    write_map("in.tif", pixels((4, 4)))
    overviews = f'<Metadata domain="OVERVIEWS"><MDI key="OVERVIEW_FILE">{url}</MDI></Metadata>'
    vrt = BAND.format(SOURCES[1].format(url=url))
    Path(side).write_text(f"<PAMDataset>{overviews}</PAMDataset>" if "xml" in side else vrt)
    with pytest.raises(ValueError, match="only local files are read"):
        cg.imread("in.tif")


def test_a_web_service_is_named(url):
    Path("map.xml").write_text(
        f'<GDAL_WMS><Service name="TiledWMS"><ServerUrl>{url}</ServerUrl></Service></GDAL_WMS>'
    )
    Path("in.vrt").write_text(BAND.format(SOURCES[1].format(url="map.xml")))
    for name in "map.xml", "in.vrt":
        with pytest.raises(ValueError, match="web service is not read"):
            cg.imread(name)


def test_other_references_are_not_followed(url):
    write_map("in.tif", pixels((4, 4)))
    local = BAND.format(SOURCES[1].format(url="in.tif"))
    shape = "NRRD0004\ntype: uchar\ndimension: 2\nsizes: 4 4\nencoding: raw\n"
    texts = {
        "crs.vrt": local.replace("><", f"><SRS>{url}</SRS><", 1),
        "entity.vrt": f'<!DOCTYPE a [<!ENTITY e SYSTEM "{url}">]>{local.replace("in.tif", "&e;")}',
        "in.tif.aux.xml": f"<PAMDataset><SRS>{url}</SRS></PAMDataset>",
        "in.nhdr": f"{shape}data file: {url}\n",
        "in.mhd": f"NDims = 2\nDimSize = 4 4\nElementType = MET_UCHAR\nElementDataFile = {url}\n",
    }
    for name, text in texts.items():
        Path(name).write_text(text)
    tifffile.imwrite("in.ome.tif", pixels((2, 4, 5)), metadata={"axes": "ZYX"})
    planes = f'<TiffData IFD="0" PlaneCount="2"><UUID FileName="{url}">urn:uuid:1</UUID></TiffData>'
    tifffile.tiffcomment(
        "in.ome.tif", re.sub("<TiffData[^>]*>", planes, tifffile.tiffcomment("in.ome.tif"))
    )
    zarr.create_group("in.zarr", attributes={"multiscales": [{"datasets": [{"path": url}]}]})
    for name in (*texts, "in.ome.tif", "in.zarr"):
        with contextlib.suppress(ValueError), warnings.catch_warnings(action="ignore"):
            cg.imread(name.removesuffix(".aux.xml"))


def test_a_url_is_no_file(url):
    for name in url, f"/vsicurl/{url}":
        with pytest.raises(FileNotFoundError):
            cg.imread(name)


@pytest.mark.parametrize("source", SOURCES[:2])
def test_gdal_has_no_way_out_even_past_the_check(url, source):
    Path("in.vrt").write_text(BAND.format(source.format(url=url)))
    with pytest.raises((OSError, ValueError)), _rasterio.opened(Path("in.vrt"), "VRT") as dataset:
        dataset.read()
