"""XMP packets: joining JPEG's extension to its main part, and taking declarations out."""

import hashlib
import re
from collections.abc import Callable
from typing import Any
from xml.dom import minidom
from xml.parsers.expat import ExpatError

_RDF = "http://www.w3.org/1999/02/22-rdf-syntax-ns#"
_TIFF = "http://ns.adobe.com/tiff/1.0/"
_NOTE = "http://ns.adobe.com/xmp/note/"
# These declare further images, or a film, after a JPEG's own picture.
_ATTACHMENTS = (
    "http://ns.adobe.com/hdr-gain-map/",
    "http://ns.apple.com/HDRGainMap/",
    "http://ns.google.com/photos/1.0/container/",
)
_FILM = ("http://ns.google.com/photos/1.0/camera/", ("MotionPhoto", "MicroVideo"))


def _parse(packet: bytes) -> Any:
    try:
        return minidom.parseString(packet.strip(b"\0 \t\r\n"))
    except (ExpatError, LookupError, ValueError):
        return None


def is_sound(packet: bytes) -> bool:
    return _parse(packet) is not None


def _without(packet: bytes, is_unwanted: Callable[[str, str], bool]) -> bytes:
    """`is_unwanted` gets a namespace and a name. A packet with no such thing keeps its bytes."""
    document, changed = _parse(packet), False
    for element in document.getElementsByTagName("*") if document else ():
        if is_unwanted(element.namespaceURI or "", element.localName):
            element.parentNode.removeChild(element)
            changed = True
        for each in list(element.attributes.values()):
            namespace = each.value if each.prefix == "xmlns" else each.namespaceURI or ""
            if is_unwanted(namespace, each.localName):
                element.removeAttributeNode(each)
                changed = True
    return _as_bytes(document) if changed else packet


def _as_bytes(document: Any) -> bytes:
    return "".join(node.toxml() for node in document.childNodes).encode()


def without_attachments(packet: bytes) -> bytes:
    def is_attachment(namespace: str, name: str) -> bool:
        is_film = namespace == _FILM[0] and name.startswith(_FILM[1])
        return is_film or namespace.startswith(_ATTACHMENTS)

    return _without(packet, is_attachment)


def without_orientation(packet: bytes) -> bytes:
    """For pixels that have been turned upright."""
    return _without(packet, lambda space, name: (space, name) == (_TIFF, "Orientation"))


def joined(main: bytes, extension: bytes) -> bytes | None:
    """One packet with the properties of both, or None if they cannot be read."""
    document, more = _parse(_without(main, lambda space, _: space == _NOTE)), _parse(extension)
    roots = [each and each.getElementsByTagNameNS(_RDF, "RDF") for each in (document, more)]
    if not all(roots):
        return None
    target, source = roots[0][0], roots[1][0]
    for holder in (more.documentElement, source):
        for name, value in holder.attributes.items():
            if name.startswith("xmlns:") and not target.hasAttribute(name):
                target.setAttribute(name, value)
    for node in source.childNodes:
        target.appendChild(document.importNode(node, True))
    return _as_bytes(document)


def split(packet: bytes, longest: int) -> tuple[bytes, bytes, bytes]:
    """A main part that fits, an extension with the largest properties, and that one's name.

    Most readers look only at the main part.
    """
    main, more = _parse(packet), _parse(packet)
    pairs = list(zip(_properties(main), _properties(more), strict=True))
    pairs.sort(key=lambda pair: -len(pair[0].nodeValue or pair[0].toxml()))
    room = longest - len(pointing_to(b"")[0])
    while pairs and len(_as_bytes(main)) > room:
        _remove(pairs.pop(0)[0])
    for _, kept_in_main in pairs:
        _remove(kept_in_main)
    extension = more.documentElement.toxml().encode()
    name = pointing_to(extension)[1]
    descriptions = main.getElementsByTagNameNS(_RDF, "Description")
    if not descriptions or len(_as_bytes(main)) > room:
        return pointing_to(packet)[0], packet, pointing_to(packet)[1]
    descriptions[0].setAttribute("xmlns:xmpNote", _NOTE)
    descriptions[0].setAttribute("xmpNote:HasExtendedXMP", name.decode())
    return _as_bytes(main), extension, name


def _properties(document: Any) -> list[Any]:
    roots = document.getElementsByTagNameNS(_RDF, "RDF")[:1]
    holders = [node for root in roots for node in root.childNodes if node.attributes is not None]
    elements = [node for each in holders for node in each.childNodes if node.attributes is not None]
    attributes = [node for each in holders for node in each.attributes.values()]
    return elements + [
        node for node in attributes if node.prefix not in (None, "xmlns", "rdf", "xml")
    ]


def _remove(node: Any) -> None:
    if node.parentNode:
        node.parentNode.removeChild(node)
    else:
        node.ownerElement.removeAttributeNode(node)


def pointing_to(extension: bytes) -> tuple[bytes, bytes]:
    """A main part that only names this extension, and the name."""
    name = hashlib.md5(extension, usedforsecurity=False).hexdigest().upper()
    main = (
        f'<x:xmpmeta xmlns:x="adobe:ns:meta/"><rdf:RDF xmlns:rdf="{_RDF}"><rdf:Description '
        f'rdf:about="" xmlns:xmpNote="{_NOTE}" xmpNote:HasExtendedXMP="{name}"/>'
        "</rdf:RDF></x:xmpmeta>"
    )
    return main.encode(), name.encode()


def is_full_circle(packet: bytes) -> bool:
    """Whether a panorama's left and right edges meet, by Google's Photo Sphere properties."""

    def stated(name: bytes) -> bytes | None:
        found = re.search(rb"\w:" + name + rb"""\s*(?:=\s*["']|>)\s*(\w+)""", packet)
        return found[1].lower() if found else None

    if stated(b"ProjectionType") not in (b"equirectangular", b"cylindrical"):
        return False
    widths = {stated(b"CroppedAreaImageWidthPixels"), stated(b"FullPanoWidthPixels")}
    return len(widths - {None}) < 2
