import pytest

from probecast.errors import InputError
from probecast.formats import xml
from probecast.formats.xml import local_name, parse_xml

TEXT = '<?xml version="1.0" encoding="UTF-8"?><a xmlns="urn:x">1 µm <!-- remark -->2</a>'


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("before", ["", "\r\n"])
def test_text_is_whole_in_any_encoding(encoding, before):
    root = parse_xml((before + TEXT).encode(encoding), "a.xml")
    assert (local_name(root), root.text) == ("a", "1 µm 2")


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"<a><b>", "cut short"),
        (b"x,y\n1,2", "line 1"),
        (b'<!DOCTYPE a [<!ENTITY e "x">]><a>&e;</a>', "entities"),
        (b"<a>" * 101 + b"</a>" * 101, "nested deeper"),
    ],
)
def test_bad_xml_is_named(data, cause):
    with pytest.raises(InputError, match=f"a.xml: .*{cause}"):
        parse_xml(data, "a.xml")


@pytest.mark.parametrize("limit", ["MAX_XML_BYTES", "MAX_XML_ELEMENTS"])
def test_limits(monkeypatch, limit):
    monkeypatch.setattr(xml, limit, 2)
    with pytest.raises(InputError, match="limit"):
        parse_xml(b"<a><b/><b/></a>", "a.xml")
