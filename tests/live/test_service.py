"""The follower among the other services. The tests share one market, and run in this order."""

import signal
import sys
from contextlib import closing
from itertools import islice, pairwise

import orjson
import pytest
import redis

from closebell import SetupError
from closebell.local.processes import Child
from closebell.messages import BreachAlert, IndexTick
from closebell.messages.topics import InputTopic, OutputTopic
from closebell.streaming import records
from closebell.streaming.kafka.consumer import read_range
from tests.live.market import FIRST, SECOND, TODAY, price
from tests.support.command import environment
from tests.support.desk import Outputs, message
from tests.support.servers import until


def weighs(security, weight):
    return lambda index: (
        index["live"] and index["live"]["weights"][security] == pytest.approx(weight)
    )


def events(response):
    lines = response.iter_lines()
    return (orjson.loads(line[6:]) for line in lines if line.startswith("data: "))


def test_a_price_shows_in_the_api_on_the_stream_and_on_the_topic(running):
    running.index("CAPPED", weighs("S0", 100 / 2510))
    ticks = running.client.subscribe("index-ticks")
    query = {"topics": "index-ticks", "weights": "CAPPED"}

    with running.http.stream("GET", "stream", params=query) as response:
        stream = events(response)
        assert next(each for each in stream if each.get("state") == "current")["detail"] is None
        running.client.publish(price("S0", 125))
        moved = (each for each in stream if each.get("level") == pytest.approx(1014))
        streamed = {tick["index"]: tick for tick in islice(moved, 3)}

    index = running.index("CAPPED", weighs("S0", 125 / 2535))
    assert (index["date"], index["weights"]["S0"]) == (SECOND, pytest.approx(100 / 2510))
    assert (index["live"]["date"], index["live_status"]["state"]) == (TODAY, "current")
    assert index["live"] == streamed["CAPPED"]
    assert "weights" not in streamed["ALL"]
    tick = next(
        each for each in ticks if each.index == "CAPPED" and each.level == pytest.approx(1014)
    )
    assert tick == IndexTick.model_validate(index["live"])
    levels = [row["live"]["level"] for row in running.http.get("indexes").json()]
    assert levels == pytest.approx([1014] * 3)


def test_an_index_ticks_at_most_once_a_second_and_its_last_price_is_never_left_out(running):
    cluster = running.cluster
    topic = cluster.partitions("index-ticks")
    starts, amounts = cluster.ends(topic), iter(range(1, 10**6))

    def of_the_index():
        records = read_range(running.kafka, starts, cluster.ends(topic))
        return [record for record in records if record.key == b"ALL"]

    def keep_moving():
        running.client.publish(price("S0", 120 + next(amounts) / 1000))
        return len(of_the_index()) >= 2

    until(keep_moving)
    running.client.publish(price("S0", 100))
    until(lambda: orjson.loads(of_the_index()[-1].value)["level"] == pytest.approx(1004))

    assert all(b.timestamp - a.timestamp >= 1000 for a, b in pairwise(of_the_index()))


def test_an_emptied_redis_gets_its_ticks_back(running):
    with redis.Redis.from_url(running.settings["redis"]) as client:
        client.flushall()

    assert running.index("FUND", weighs("S1", 110 / 2510))["live"]["verdict"] == "complies"


def test_a_parameter_that_a_route_does_not_know_is_named_in_a_header(running):
    def unknown(path):
        return running.http.get(path).headers.get("closebell-unknown-parameters")

    assert unknown("indexes/ALL?date=2024-06-03&format=json&date=x&a%0Ab") == "date, a%0Ab"
    assert unknown("exposures/nobody?asof=1") == "asof"
    assert unknown("indexes?limit=0&has_rule=true&cursor=1&colour=red") == "colour"
    assert unknown("indexes?limit=1&has_rule=true") is None


def test_a_what_if_is_the_same_by_every_way_of_asking_and_publishes_nothing(running):
    shock = [price("S0", 400), message("retire", index="ALL")]
    running.client.wait()
    public = running.cluster.partitions(*InputTopic, *OutputTopic)
    ends = running.cluster.ends(public)

    answer = running.http.post("what-if", json=shock)
    typed = running.client.what_if(*shock)
    command = running.command("what-if", "-", stdin=shock)

    outputs = Outputs(answer.json())
    assert outputs.one("rebalance")["reason"] == "breach"
    assert outputs.one("dead_letter")["source"] == {"file": "what-if", "line": 2}
    assert answer.headers["closebell-closed"] == TODAY
    assert any(isinstance(each, BreachAlert) for each in typed)
    printed = [orjson.loads(line)["id"] for line in command.stdout.splitlines()]
    assert [each["id"] for each in outputs] == [each.id for each in typed] == printed
    assert (command.returncode, "line 2: index: " in command.stderr) == (1, True)
    assert running.cluster.ends(public) == ends


def test_a_what_if_sees_what_was_just_published_and_can_be_larger_than_a_record(running):
    padded = [price("S5", 100, meta={"note": "x" * 1000}) for _ in range(1000)]
    running.client.publish(price("S6", 101))

    outputs = running.http.post("what-if?type=index_close&index=ALL", json=padded).json()

    assert [close["level"] for close in outputs] == [pytest.approx(1004.4)]
    running.client.publish(price("S6", 100))


def test_a_what_if_says_what_is_wrong_or_has_no_effect(running):
    later = message("deletion", security="S2", date="2024-07-01")

    malformed = running.http.post("what-if", json=[later, {"type": "split", "security": "S0"}])

    assert (malformed.status_code, malformed.json()["errors"][0]["field"]) == (422, "ratio")
    assert running.http.post("what-if?type=alert").status_code == 422
    assert "70 days" in running.http.post("what-if?until=2030-01-01").json()["detail"]
    assert running.http.post("what-if", json=later).headers["closebell-waiting"] == "1"
    with pytest.warns(UserWarning, match="dated later"):
        running.client.what_if(later)


def test_as_of_the_last_close_is_what_the_cache_has_and_a_restatement_changes_it(running):
    def get(path, day=None):
        return running.http.get(path, params={"as_of": day} if day else {})

    for path in ("groups/CAPPED", "revenue/FUND"):
        assert get(path, SECOND).json() == get(path).json() != get(path, FIRST).json()
    not_live = {"live": None, "live_status": None}
    assert get("indexes/CAPPED", SECOND).json() == get("indexes/CAPPED").json() | not_live
    assert get("exposures/S1", FIRST).json()["countries"] == {"US": 1}
    assert get("exposures/S1", FIRST).headers["closebell-as-of"] == FIRST
    assert "no company" in get("exposures/nobody", FIRST).json()["detail"]
    outside = get("indexes/ALL", TODAY)
    assert (outside.status_code, outside.json()["first"], outside.json()["last"]) == (
        404,
        FIRST,
        SECOND,
    )

    running.send(message("dividend", security="S0", amount=1, date=SECOND), message("restate"))

    assert get("indexes/CAPPED", SECOND).json()["total_return_level"] == pytest.approx(1004.4)


DESK = """
from closebell.faust import App

app = App("desk")

@app.subscriber("announcements", "indexes")
async def watch(outputs):
    async for output in outputs:
        with open("seen", "a") as seen:
            print(type(output).__name__, output.id, len(getattr(output, "weights", "")), file=seen)
"""


def test_a_faust_app_gets_whole_committed_outputs_and_resumes_after_a_stop(deployment, monkeypatch):
    deployment.provision()
    close = {"type": "index_close", "date": FIRST, "index": "I", "method": "market_cap"}
    close |= {"level": 1, "total_return_level": 1, "weights": dict.fromkeys(map(str, range(99)), 0)}
    monkeypatch.setattr(records, "_PART_BYTES", 500)
    topic, seen = deployment.cluster.name("indexes"), deployment.folder / "seen"

    def publish(**endings):
        with closing(deployment.cluster.producer(transactional_id=topic)) as producer:
            producer.init_transactions()
            for name, end in endings.items():
                producer.begin_transaction()
                for part in records.Encoder().encode(close | {"id": name}):
                    producer.send(topic, part.value, part.key).get()
                producer.send(topic, b"no output").get()
                getattr(producer, f"{end}_transaction")()

    publish(aborted="abort", kept="commit", between="abort", last="commit")
    (deployment.folder / "desk.py").write_text(DESK.replace('"seen"', repr(str(seen))))
    folder = str(deployment.folder)
    command = [sys.executable, "-m", "faust", "-W", folder, "-A", "desk", "worker", "--without-web"]
    variables = environment(**deployment.variables())
    variables["PYTHONPATH"] = f"{folder}:{variables.get('PYTHONPATH', '')}"

    deployment.children.append(app := Child("desk", command, seen.with_suffix(".log"), variables))

    app.wait_until(lambda: seen.exists() and "last" in seen.read_text())
    assert seen.read_text().splitlines() == ["IndexClose kept 99", "IndexClose last 99"]

    app.process.terminate()
    app.await_exit()
    publish(missed="abort", meanwhile="commit")
    app.start()

    app.wait_until(lambda: "meanwhile" in seen.read_text())
    assert seen.read_text().splitlines()[2:] == ["IndexClose meanwhile 99"]


def test_a_follower_that_hangs_gives_no_figures_while_alerts_go_on(running):
    running.follower.process.send_signal(signal.SIGSTOP)
    try:
        running.send(price("S4", 400))
        index = running.index("CAPPED", lambda index: index["live"] is None)
    finally:
        running.follower.process.send_signal(signal.SIGCONT)

    assert index["status"] == "breached"
    assert index["live_status"]["state"] != "current"
    assert running.index("CAPPED", weighs("S4", 400 / 2810))["live"]["status"] == "breached"


def test_prices_that_wait_for_intake_leave_no_figure_passing_for_current(running):
    running.intake.process.send_signal(signal.SIGSTOP)
    try:
        running.client.publish(price("S4", 390))
        index = running.index("CAPPED", lambda index: index["live"] is None)
    finally:
        running.intake.process.send_signal(signal.SIGCONT)

    assert index["live_status"]["state"] == "behind"
    running.index("CAPPED", weighs("S4", 390 / 2800))


def test_without_the_follower_or_its_topics_all_else_works_and_says_what_is_missing(running):
    topics = [running.cluster.name(name) for name in ("index-ticks", "questions", "answers")]
    running.follower.process.terminate()
    running.follower.await_exit()

    index = running.index("CAPPED", lambda index: index["live_status"]["state"] == "stopped")
    assert (index["live"], "run follower" in index["live_status"]["detail"]) == (None, True)
    answer = running.http.post("what-if")
    assert (answer.status_code, "run follower" in answer.json()["detail"]) == (503, True)

    running.cluster.admin.delete_topics(topics)
    until(lambda: not running.cluster.visible_topics(["index-ticks", "questions", "answers"]))
    [follower] = running.start("follower", create_topics=False)
    running.send(price("S4", 100))

    running.index("CAPPED", weighs("S4", 100 / 2510))
    with pytest.raises(SetupError, match=f"no topic {topics[1]}"):
        running.client.what_if()
    assert f"no topic {topics[0]}" in follower.log.read_text()

    running.cluster.admin.create_topics({name: {"num_partitions": 1} for name in topics})
    until(lambda: running.http.post("what-if").is_success)
    assert next(
        running.client.subscribe("index-ticks", from_beginning=True)
    ).level == pytest.approx(1004)
