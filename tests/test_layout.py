"""The package stays easy to find one's way in. The direction of imports is import-linter's to check."""

import ast
from collections import Counter
from pathlib import Path

ROOT = Path(__file__).parents[1]
MODULES = [path for path in (ROOT / "mppp").rglob("*.py") if path.name != "__init__.py"]
FOLDERS = Counter(path.parent for path in MODULES)


def test_a_folder_holds_about_a_dozen_modules_at_most():
    assert {folder.name: size for folder, size in FOLDERS.items() if size > 13} == {}


def test_every_module_and_folder_says_what_it_is_for():
    paths = [*MODULES, *(folder / "__init__.py" for folder in FOLDERS)]
    assert [path.relative_to(ROOT) for path in paths if not ast.get_docstring(ast.parse(path.read_text()))] == []


def test_no_module_imports_anothers_private_name():
    found = [
        f"{path.name}: {alias.name}"
        for path in MODULES
        for node in ast.walk(ast.parse(path.read_text()))
        if isinstance(node, ast.ImportFrom)
        for alias in node.names
        if alias.name.startswith("_")
    ]
    assert found == []


def test_each_folder_of_tests_mirrors_one_of_the_package():
    folders = {path.parent.relative_to(ROOT / "tests") for path in (ROOT / "tests").rglob("test_*.py")}
    assert {str(folder) for folder in folders if not (ROOT / "mppp" / folder).is_dir()} == {"promises"}
