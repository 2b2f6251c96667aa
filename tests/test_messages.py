"""Messages and errors are data that programs can rely on, and docs/messages.md lists every code."""

import ast
import pickle
import re
from collections import Counter
from pathlib import Path

import numpy as np
import pytest
from support.tasks import NOISE, one, ring

import probecast
from probecast import InputError

SOURCE = Path(probecast.__file__).parent
PAGE = Path(__file__).parents[1] / "docs" / "messages.md"
MODULES = {
    path.relative_to(SOURCE).as_posix(): ast.parse(path.read_text(encoding="utf-8"))
    for path in sorted(SOURCE.rglob("*.py"))
}
SEVERITIES = {"warning": "warning", "warn": "warning", "note": "note"}  # by the name of the function
SEARCHES = ("startswith", "endswith", "find", "partition", "search", "match", "fullmatch")


class Unresolved(Exception):
    """The source makes a message whose code the scan cannot tell."""


def name_of(node):
    return getattr(node, "id", None) or getattr(node, "attr", None)


def parents_of(tree):
    return {child: parent for parent in ast.walk(tree) for child in ast.iter_child_nodes(parent)}


def scopes_of(node, parents):
    """The functions around a node, from the innermost, and then the module."""
    while node in parents:
        node = parents[node]
        if isinstance(node, ast.FunctionDef | ast.Lambda | ast.Module):
            yield node


def values_of(node, parents):
    """Every text that an expression can be: a literal, or a name to which only literals are assigned."""
    if isinstance(node, ast.Constant) and isinstance(node.value, str):
        return {node.value}
    if isinstance(node, ast.Name):
        for scope in scopes_of(node, parents):
            if not isinstance(scope, ast.Module) and node.id in {
                each.arg for each in ast.walk(scope.args) if isinstance(each, ast.arg)
            }:
                if (
                    getattr(scope, "name", None) in SEVERITIES
                ):  # it passes a code on, and its callers are scanned
                    return set()
                break
            targets = [
                each
                for each in ast.walk(scope)
                if isinstance(each, ast.Name) and each.id == node.id and isinstance(each.ctx, ast.Store)
            ]
            if targets:
                return {value for each in targets for value in values_of(assigned(each, parents), parents)}
    raise Unresolved(f"line {node.lineno}: {ast.unparse(node)}")


def assigned(target, parents):
    """The expression that is assigned to a name, as in `a = ...` or `a, b = ..., ...`."""
    parent = parents[target]
    if isinstance(parent, ast.Assign):
        return parent.value
    if isinstance(parent, ast.Tuple) and isinstance(
        values := getattr(parents[parent], "value", None), ast.Tuple
    ):
        return values.elts[parent.elts.index(target)]
    raise Unresolved(f"line {target.lineno}: {target.id}")


def codes_of(tree):
    """The (code, severity) of every message that a module can make."""
    parents, found = parents_of(tree), set()
    imported = [
        alias
        for node in ast.walk(tree)
        if isinstance(node, ast.ImportFrom) and node.module == "probecast.messages"
        for alias in node.names
        if alias.name in SEVERITIES
    ]
    if any(alias.asname for alias in imported):
        raise Unresolved("a function that makes messages is imported under another name")
    for node in ast.walk(tree):
        if isinstance(node, ast.Call):
            name, keywords = name_of(node.func), {keyword.arg for keyword in node.keywords}
            if name in SEVERITIES and node.args:
                found |= {(code, SEVERITIES[name]) for code in values_of(node.args[0], parents)}
            elif name == "Message" or (keywords & {"code", "severity"} and name != "InputError"):
                raise Unresolved(f"line {node.lineno}: {ast.unparse(node)}")
        if isinstance(node, ast.Attribute):  # on other objects, `note` is plain data
            is_maker = node.attr == "warn" or (
                node.attr == "note" and name_of(node.value) in ("messages", "part")
            )
        else:
            is_maker = isinstance(node, ast.Name) and node.id in {alias.name for alias in imported}
        if is_maker and getattr(parents[node], "func", None) is not node:
            raise Unresolved(f"line {node.lineno}: {ast.unparse(node)} is passed on, not called")
    return found


def listed_codes():
    """The (code, severity) of each row of the page's tables of codes."""
    lines = PAGE.read_text(encoding="utf-8").partition("\n## Codes\n")[2].splitlines()
    rows = [line.strip("| ").split(" | ") for line in lines if line.startswith("| `")]
    return [(code.strip("`"), each) for code, severity, _ in rows for each in severity.split(" or ")]


def test_the_page_lists_exactly_the_codes_of_the_source():
    used = set()
    for name, tree in MODULES.items():
        if name != "messages.py":  # it defines the functions, and has no code of its own
            try:
                used |= codes_of(tree)
            except Unresolved as error:
                pytest.fail(f"{name}, {error}: write the code as a literal")
    assert sorted(listed_codes()) == sorted(used)


def test_a_code_is_lower_case_words_and_has_one_severity():
    counts = Counter(code for code, _ in listed_codes())
    assert [code for code in counts if not re.fullmatch(r"[a-z]+(-[a-z]+)*", code)] == []
    assert [code for code, count in counts.items() if count > 1] == ["uncoded"]


def test_the_scan_follows_names():
    source = """
A, B = "a", "b"
def f(messages, low):
    code = "c"
    if low:
        code = "d"
    messages.warn(code, "")
    return note(B, "")
"""
    assert codes_of(ast.parse(source)) == {("b", "note"), ("c", "warning"), ("d", "warning")}


@pytest.mark.parametrize(
    "source",
    [
        "warning(f'few-{kind}', '')",
        "warning(IMPORTED, '')",
        "warning(code='a', text='')",
        "def f(code): warning(code, '')",
        "for code, text in pairs: messages.warn(code, text)",
        "say = messages.note if sure else messages.warn",
        "from probecast.messages import note\nmap(note, codes, texts)",
        "from probecast.messages import note as remark",
        "Message('a', 'note', '', '')",
        "replace(message, code='a')",
    ],
)
def test_the_scan_refuses_what_it_cannot_resolve(source):
    with pytest.raises(Unresolved):
        codes_of(ast.parse(source))


def test_the_library_names_no_flag():
    named = [
        f"{name}:{node.lineno}: {line.strip()}"
        for name, tree in MODULES.items()
        if not name.startswith(("cli/", "examples/"))
        for node in ast.walk(tree)
        if isinstance(node, ast.Constant) and isinstance(node.value, str)
        for line in node.value.splitlines()
        if re.search(r"(?<![\w-])--[a-z]{2}", line)
    ]
    assert named == []


def is_wording(node):
    """Whether an expression is the text of a message or of an error."""
    if isinstance(node, ast.Call):
        if name_of(node.func) in ("lower", "casefold", "strip"):
            return is_wording(getattr(node.func, "value", None))
        return name_of(node.func) == "str" and any(name_of(each) in ("error", "reason") for each in node.args)
    if isinstance(node, ast.Attribute) and node.attr == "text":
        return name_of(node.value) in ("message", "warning", "note", "part")
    return name_of(node) in ("cause", "warning", "warnings", "note", "notes", "reason", "fault")


def searches_of_wording(tree):
    """The expressions that compare or search such a text."""
    for node in ast.walk(tree):
        operands = []
        if isinstance(node, ast.Compare) and not isinstance(node.ops[0], ast.Is | ast.IsNot):
            operands = [node.left, *node.comparators]
        elif isinstance(node, ast.Call) and getattr(node.func, "attr", None) in SEARCHES:
            operands = [node.func.value, *node.args]
        if any(map(is_wording, operands)):
            yield ast.unparse(node)


def test_the_source_does_not_go_by_wording():
    bad = "'cut-off' in message.text; str(error).startswith('no'); re.search('x', error.cause.lower())"
    assert len(list(searches_of_wording(ast.parse(bad)))) == 3
    assert [(name, found) for name, tree in MODULES.items() for found in searches_of_wording(tree)] == []


def form_warnings(counts):
    """The warnings that a roundness is that of few points, for synthetic bores of these numbers of points."""
    features = {
        f"bore{i}": {"shape": "circle", "points": ring(count, deviation=lambda a: 0.002 * np.cos(2 * a))}
        for i, count in enumerate(counts)
    }
    characteristics = {f"round-{name}": {"type": "roundness", "feature": name} for name in features}
    task = probecast.make_task(features=features, characteristics=characteristics, instrument=NOISE)
    result = probecast.evaluate(task, runs=50, seed=1, workers=1)
    found = [message for message in result.messages if message.code == "form-of-probed-points"]
    assert all(result.warnings.count(message.text) == 1 for message in found)
    return result, found


def test_a_warning_about_many_features_is_said_once():
    _, (message,) = form_warnings([6] * 12)
    subjects = [f"features.bore{i}" for i in range(12)]
    assert [part.subject for part in message.parts] == subjects
    assert message.subject == ", ".join(subjects)
    assert {(part.code, part.severity) for part in message.parts} == {(message.code, "warning")}
    assert all(f"'bore{i}'" in message.text for i in range(12))


def test_merging_keeps_different_figures(tmp_path):
    counts = [5, 6, 7, 8, 9]
    result, (message,) = form_warnings(counts)
    for i, (count, part) in enumerate(zip(counts, message.parts, strict=True)):
        assert part.subject == f"features.bore{i}"
        assert f"its {count} probed points" in part.text
        assert f"'bore{i}'" in message.text
    (path := tmp_path / "result.json").write_text(result.model_dump_json(), encoding="utf-8")
    assert message in probecast.load_result(path).messages


def test_a_few_different_figures_are_each_said():
    _, messages = form_warnings([5, 6, 7])
    assert [(each.subject, each.parts) for each in messages] == [(f"features.bore{i}", ()) for i in range(3)]


TASK = """
[features.bore]
shape = "{shape}"
points = "bore.csv"

[characteristics.size]
type = "diameter"
feature = "bore"
"""


def place_of(error):
    """The error's place, once it is known to survive pickling."""
    copy = pickle.loads(pickle.dumps(error))
    assert type(copy) is InputError
    assert (str(copy), copy.args) == (str(error), error.args)
    for name in ("cause", "file", "line", "key", "argument"):
        assert getattr(copy, name) == getattr(error, name)
    assert str(error).endswith(f": {error.cause}")
    return {
        "file": error.file and Path(error.file).name,
        "line": error.line,
        "key": error.key,
        "argument": error.argument,
    }


def error_of_task(folder, shape, third_point):
    (folder / "bore.csv").write_text(f"x,y\n1,0\n0,1\n{third_point}\n0,-1\n")
    (folder / "task.toml").write_text(TASK.format(shape=shape))
    with pytest.raises(InputError) as raised:
        probecast.load_task(folder / "task.toml")
    return raised.value


def test_the_error_of_a_bad_point_file(tmp_path):
    error = error_of_task(tmp_path, "circle", "-1,0.o1")
    assert place_of(error) == {"file": "bore.csv", "line": 4, "key": "features.bore", "argument": None}
    assert error.cause == "column 'y': '0.o1' is not a number"


def test_the_error_of_a_bad_key(tmp_path):
    error = error_of_task(tmp_path, "cirkle", "-1,0")
    assert place_of(error) == {
        "file": "task.toml",
        "line": None,
        "key": "features.bore.shape",
        "argument": None,
    }
    assert "'cirkle'" in error.cause
    assert "features" not in error.cause


def test_the_error_of_a_bad_argument():
    task = one({"bore": {"shape": "circle", "points": ring(8)}}, {"type": "diameter", "feature": "bore"})
    with pytest.raises(InputError) as raised:
        probecast.evaluate(task, runs=-5)
    assert place_of(raised.value) == {"file": None, "line": None, "key": None, "argument": "runs"}
    assert "-5" in raised.value.cause
