import shutil
import subprocess
import sys
from pathlib import Path

from tests.support.shared import ROOT


def test_a_change_to_a_released_message_is_caught(tmp_path):
    def breaking():
        command = [
            Path(sys.executable).with_name("buf"),
            "breaking",
            "--against",
            ROOT / "deploy/released-protos.binpb",
        ]
        return subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)

    shutil.copytree(ROOT / "protos", tmp_path / "protos")
    shutil.copy(ROOT / "buf.yaml", tmp_path)
    assert breaking().returncode == 0
    chain = tmp_path / "protos/indexledger/v1/chain.proto"
    chain.write_text(chain.read_text().replace("bytes content =", "string content ="))
    assert '"content" on message "Sealed" changed type' in breaking().stdout
