import pytest


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    """Write text or bytes to a scratch file, and give its path."""
    folder = tmp_path_factory.mktemp("files")

    def save(content, name="H.txt"):
        path = folder / name
        path.unlink(missing_ok=True)  # overwriting would wait for the disk
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return save


@pytest.fixture(
    params=[
        lambda text: text.encode(),
        lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
        lambda text: text.replace("\n", "\r").encode(),
        lambda text: text.replace("\n", "\r\n").encode("utf-16"),
        lambda text: text.encode("utf-16-be"),
        lambda text: text.encode("utf-32"),
        lambda text: ("# Modèle\n\n" + text.replace("\n", " \n\n")).encode("cp1252", errors="ignore"),
        lambda text: text.replace("-", "\u2212").replace(" ", "\u00a0").rstrip("\n").encode(),
        lambda text: ("```text\n" + text.replace("1", "\uff11") + "\n```\n").encode(),
    ],
    ids=["plain", "windows", "old mac", "utf-16", "utf-16 unmarked", "utf-32", "code page", "typeset", "pasted"],
)
def resaved(request, saved):
    """As `saved`, in each of the ways that editors and systems store a text."""
    return lambda text: saved(request.param(text))
