"""How `up` starts its broker and its services."""

import signal
import subprocess
import sys

import psutil
import pytest

from closebell.cli.service.preparing import prepare_own_broker
from closebell.local.class_archive import ClassArchive
from closebell.local.ports import free_port
from closebell.local.servers import start_kafka
from closebell.local.toolchain import find_java, kafka_jars
from closebell.settings import SetupError, TopicSettings
from tests.faults.all_of_up import is_alive
from tests.support.class_archive import QUICK_COMPILER
from tests.support.command import COMMAND, ForkedChild, environment
from tests.support.desk import security
from tests.support.servers import until

only_on_linux = pytest.mark.skipif(sys.platform != "linux", reason="only Linux forks")

CHILD = """
import os, sys
print("inherited" if "colorsys" in sys.modules else "new", len(os.listdir("/dev/fd")), flush=True)
exec(os.environ["WORK"])
"""
PARENT = """
import colorsys, threading
from pathlib import Path
from closebell.local.processes import PythonChild
from closebell.local.stack import until_interrupted

def start(name, work):
    return PythonChild(name, ["child"], Path(f"{name}.log"), {"WORK": work, "PYTHONPATH": "."})

with until_interrupted(), open("lock", "w"):
    try:
        ends = {"done": "", "refused": "sys.exit(2)", "raised": "1 / 0"}
        children = [start(name, work) for name, work in ends.items()]
        children.append(start("stopped", "import signal; signal.pause()"))
        children[-1].process.terminate()
        threading.Thread(target=threading.Event().wait, daemon=True).start()
        children.append(start("beside-a-thread", ""))
        print([child.process.wait(60) for child in children])
    finally:
        print("cleaned up")
"""


def run_python(program, folder):
    command = [sys.executable, "-c", program]
    return subprocess.run(
        command, cwd=folder, env=environment(), capture_output=True, text=True, timeout=120
    )


@only_on_linux
def test_a_fork_ends_as_a_new_process_would_and_leaves_the_parents_affairs_alone(tmp_path):
    (tmp_path / "child.py").write_text(CHILD)

    done = run_python(PARENT, tmp_path)

    assert done.stdout == f"[0, 2, 1, {-signal.SIGTERM}, 0]\ncleaned up\n", done.stderr
    logs = {log.stem: log.read_text() for log in tmp_path.glob("*.log")}
    # The three standard streams, and the listing itself.
    assert logs["done"] == logs["refused"] == "inherited 4\n"
    assert logs["beside-a-thread"] == "new 4\n"
    assert logs["raised"].endswith("ZeroDivisionError: division by zero\n")
    assert "KeyboardInterrupt" not in logs["stopped"]


INTERRUPTED = """
import os, signal, weakref
from pathlib import Path
from closebell.local.processes import Child
from closebell.local.stack import Stack, until_interrupted

def stop():
    os.kill(os.getpid(), signal.SIGTERM)

with until_interrupted(), Stack(Path(), print) as stack:
    weakref.finalize(set(), stop)
    stack.watch()
with until_interrupted():
    os.register_at_fork(after_in_parent=stop)
    Child("true", ["true"], Path("true.log"))
    print("went on")
"""


def test_a_stop_signal_is_obeyed_inside_a_finalizer_and_as_a_child_starts(tmp_path):
    done = run_python(INTERRUPTED, tmp_path)

    assert (done.returncode, done.stdout) == (0, ""), done.stderr


@only_on_linux
def test_up_restarts_a_service_which_checks_the_topics_and_none_outlives_up(deployment, tmp_path):
    variables = deployment.variables(data_dir=tmp_path, port=free_port())
    up = ForkedChild("up", [*COMMAND, "up"], tmp_path / "up.log", environment(**variables))
    deployment.children.append(up)
    up.wait_until(lambda: "is ready" in up.log.read_text())

    def services():
        children = filter(is_alive, psutil.Process(up.process.pid).children())
        return {" ".join(child.cmdline()).strip(): child for child in children}

    assert services().keys() == {
        f"closebell run {name}" for name in ("intake", "engine", "cache", "follower", "web")
    }
    deployment.cluster.admin.delete_topics([deployment.cluster.name("intake-slots")])
    until(lambda: not deployment.cluster.visible_topics(["intake-slots"]))
    services()["closebell run intake"].terminate()
    up.wait_until(lambda: "intake stopped, and is starting again" in up.log.read_text())
    deployment.send(security("A"))
    assert deployment.outputs("exposures").one("exposure")["company"] == "A"

    family = services().values()
    up.kill()
    until(lambda: not any(map(is_alive, family)), what="the services to die with their parent")


def test_a_service_that_was_killed_with_the_broker_is_not_waited_for(deployment):
    [intake] = deployment.start("intake", failover_seconds=60)
    intake.kill()
    group = deployment.cluster.name("intake")
    assert deployment.cluster.admin.describe_groups([group])[group]["members"]

    prepare_own_broker(deployment.kafka, TopicSettings(), ["intake", "engine"])

    assert not deployment.cluster.admin.describe_groups([group])[group]["members"]


@pytest.mark.servers
def test_a_broker_that_cannot_start_says_why_even_with_options_in_the_environment(
    tmp_path, monkeypatch
):
    monkeypatch.setenv("JAVA_TOOL_OPTIONS", QUICK_COMPILER)

    with pytest.raises(SetupError, match=r"could not prepare .*Invalid value first"):
        start_kafka(tmp_path, free_port(), print, {"node.id": "first"})


@pytest.fixture
def cache(tmp_path, monkeypatch):
    """A cache folder with Kafka in it, and no archive of classes."""
    java, jars = find_java(print), kafka_jars(print)
    (cache := tmp_path / "cache").mkdir()
    (cache / jars.name).symlink_to(jars)
    monkeypatch.setenv("CLOSEBELL_CACHE_DIR", str(cache))
    monkeypatch.setenv("JAVA_HOME", str(java.parents[1]))
    return cache


@pytest.mark.servers
def test_the_classes_that_one_broker_loaded_are_archived_for_the_next(cache, tmp_path):
    (outdated := cache / "kafka-classes-of-another-java").mkdir()
    archive = ClassArchive(tmp_path, print)
    [option] = archive.java_options()
    assert option == f"-XX:DumpLoadedClassList={tmp_path / 'classes.loaded'}"
    (tmp_path / "classes.loaded").write_text("java/lang/Object\nkafka/Kafka\n@lambda-pro")

    until(archive.build)

    [option] = ClassArchive(tmp_path, print).java_options()
    java = [find_java(print), "-Xshare:on", option, "-cp", f"{kafka_jars(print)}/*", "-version"]
    assert option == f"-XX:SharedArchiveFile={archive.path}"
    assert subprocess.run(java, capture_output=True).returncode == 0
    assert not outdated.exists()
    assert not list(tmp_path.glob("classes.*"))


@pytest.mark.servers
def test_an_archive_that_cannot_be_built_is_done_without(cache, tmp_path):
    archive = ClassArchive(tmp_path, print)
    (tmp_path / "classes.loaded").write_text("@nonsense\n")

    until(archive.build)

    assert not list(cache.glob("kafka-classes-*"))
