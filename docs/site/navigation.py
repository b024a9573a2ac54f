"""Make the sidebar from the files, so that no page can be left out of it."""

from pathlib import Path

_PARTS = {
    "Tutorial": ["docs/tutorial.md"],
    "How to": ["docs/how-to/*.md", "docs/how-to/*.ipynb"],
    "Explanations": ["docs/explanation/*.md"],
    "Reference": ["docs/reference.md", "docs/reference/*.md", "docs/benchmarks.md", "docs/*/*.rst"],
    "Project": ["CONTRIBUTING.md", "docs/architecture.md"],
}


def _add_sidebar(app, name, source):
    if name != app.config.root_doc:
        return
    root, readme = Path(app.srcdir), source[0]
    for caption, patterns in _PARTS.items():
        pages = [path.relative_to(root) for own in patterns for path in sorted(root.glob(own))]
        # The README ends with a table of the pages. Any that it lacks come after those.
        pages.sort(key=lambda page: readme.rfind(f"]({page.as_posix()})") % (len(readme) + 1))
        entries = "\n".join(page.with_suffix("").as_posix() for page in pages)
        source[0] += f"\n\n```{{toctree}}\n:hidden:\n:caption: {caption}\n\n{entries}\n```\n"


def setup(app):
    app.connect("source-read", _add_sidebar)
