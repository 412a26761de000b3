"""Generate the Python code of protos/, or with --check fail if the committed code is stale."""

import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
PACKAGE = Path("indexledger/v1")


def generate(out: Path) -> dict[str, str]:
    protos = sorted((ROOT / "protos" / PACKAGE).glob("*.proto"))
    services = [proto for proto in protos if "\nservice " in proto.read_text()]
    tools = Path(sys.executable).parent
    for files, outputs, plugin in ((protos, "python", "mypy"), (services, "grpc_python", "mypy_grpc")):
        if files:
            command = [sys.executable, "-m", "grpc_tools.protoc", f"-I{ROOT / 'protos'}", f"--{outputs}_out={out}"]
            stubs = [f"--plugin={tools / f'protoc-gen-{plugin}'}", f"--{plugin}_out=quiet:{out}"]
            subprocess.run([*command, *stubs, *map(str, files)], check=True)
    return {path.name: path.read_text() for path in (out / PACKAGE).iterdir()}


def main() -> int:
    with tempfile.TemporaryDirectory() as scratch:
        wanted = generate(Path(scratch))
    folder = ROOT / "libs" / PACKAGE
    present = {path.name: path.read_text() for path in folder.glob("*_pb2*")}
    stale = sorted(name for name in wanted.keys() | present.keys() if wanted.get(name) != present.get(name))
    if "--check" in sys.argv:
        for name in stale:
            print(f"{name} is out of date: run `make protos`", file=sys.stderr)
        return 1 if stale else 0
    for name in stale:
        if name in wanted:
            (folder / name).write_text(wanted[name])
        else:
            (folder / name).unlink()
    return 0


if __name__ == "__main__":
    sys.exit(main())
