"""`report`."""

from pathlib import Path

from probecast.api.documents import GivenHead
from probecast.api.options import InputError
from probecast.api.results import AnyResult, load_result
from probecast.cli.options import DocumentOptions, JsonFile
from probecast.cli.output import Outputs


def report(result: Path, /, *, documents: DocumentOptions | None = None, json: JsonFile = None) -> None:
    """Write the documents of a saved evaluation or batch, or the report of a prediction, a plan or a study.

    Parameters
    ----------
    result
        The JSON file of the result.
    """
    documents = documents or DocumentOptions()
    if not any(documents.paths.values()):
        raise InputError("name a document to write: --report, --first-article, --qdas or --dcc")
    Outputs(json, documents=documents).deliver(
        lambda: GivenHead(documents.document).on(load_result(result, AnyResult))
    )
