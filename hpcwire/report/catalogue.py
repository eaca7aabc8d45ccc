"""Which figures a folder has. Its finished stages say."""

from hpcwire.pipeline.folder import Folder
from hpcwire.pipeline.stage import Figure, Film


def catalogue(folder: Folder) -> dict[str, Figure | Film]:
    finished = folder.finished()
    parts = (folder.pipeline.stages[name].figures(finished) for name in finished)
    return {name: entry for part in parts for name, entry in part.items()}
