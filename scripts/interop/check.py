"""Writes orders in each format, mixing every codec in one topic, and has Daymark total them by New York's day.

The totals come back in the same format, once in each codec, and must equal those counted here.
The arguments are the command that runs Daymark.
"""
import json
import os
import random
import subprocess
import sys
import tempfile
import uuid
from datetime import datetime, timedelta, timezone
from decimal import Decimal
from pathlib import Path
from zoneinfo import ZoneInfo

from confluent_kafka import Consumer, KafkaError, KafkaException, Producer, TopicPartition
from confluent_kafka.admin import AdminClient, NewTopic
from confluent_kafka.schema_registry import SchemaRegistryClient
from confluent_kafka.serialization import MessageField, SerializationContext

from clients import FORMATS

CODECS = ["none", "gzip", "snappy", "lz4", "zstd"]
ORDERS_PER_CODEC = 1000
ZONE = "America/New_York"
KAFKA = {"bootstrap.servers": os.environ["DAYMARK_KAFKA_BROKERS"]}


def make_orders():
    """Four days across the autumn change, with sums of units that are beyond 2^53."""
    chance = random.Random(1)
    start = datetime(2024, 11, 2, tzinfo=timezone.utc)
    return [
        {
            "shop": chance.choice(["north", "东门", 'Zoë, "Z"']),
            "units": chance.choice([1, -3, 2**53 + 1, -(2**52) - 1]),
            "price": Decimal(chance.randint(-5000, 10**9)).scaleb(-2),
            "paid": start + timedelta(seconds=index * 69, microseconds=chance.randrange(10**6)),
        }
        for index in range(ORDERS_PER_CODEC * len(CODECS))
    ]


def totals_of(orders):
    totals = {}
    for order in orders:
        midnight = order["paid"].astimezone(ZoneInfo(ZONE)).replace(hour=0, minute=0, second=0, microsecond=0)
        key = midnight.astimezone(timezone.utc), order["shop"]
        count, units, revenue = totals.get(key, (0, 0, 0))
        totals[key] = count + 1, units + order["units"], revenue + order["price"]
    return sorted((*key, *sums) for key, sums in totals.items())


def produce(topic, write, orders):
    context = SerializationContext(topic, MessageField.VALUE)
    for index, codec in enumerate(CODECS):
        producer = Producer({**KAFKA, "compression.type": codec, "linger.ms": 200})
        for order in orders[index * ORDERS_PER_CODEC : (index + 1) * ORDERS_PER_CODEC]:
            producer.produce(topic, write(order, context))
        if producer.flush(60) > 0:
            raise TimeoutError(f"the broker did not take the {codec} batches")


def consume(topic, read):
    consumer = Consumer({**KAFKA, "group.id": topic, "enable.partition.eof": True, "enable.auto.commit": False, "check.crcs": True})
    consumer.assign([TopicPartition(topic, 0, 0)])
    rows = []
    while (message := consumer.poll(60)) is not None and message.error() is None:
        rows.append(read(message.value(), SerializationContext(topic, MessageField.VALUE)))
    consumer.close()
    if message is None or message.error().code() != KafkaError._PARTITION_EOF:
        raise KafkaException(message.error() if message else f"{topic} was not read to its end")
    return sorted(rows)


def pipeline(name, format_name, columns):
    source = {"connector": "kafka", "topic": name, "format": format_name, "stopAt": "latest", "onError": "fail"}
    source |= {"eventTime": {"column": "paid", "maxDelay": "1s"}} | ({"columns": columns} if columns else {})
    query = {
        "from": "orders",
        "window": {"type": "tumble", "size": "1d", "bounds": "instant"},
        "groupBy": ["shop"],
        "select": {"orders": "COUNT(*)", "units": "SUM(units)", "revenue": "SUM(price)"},
        "into": CODECS,
    }
    sink = {"connector": "kafka", "format": format_name, "partitions": 1}
    sinks = {codec: {**sink, "topic": f"{name}-{codec}", "compression": codec} for codec in CODECS}
    return {"name": name, "timeZone": ZONE, "sources": {"orders": source}, "queries": {"daily": query}, "sinks": sinks}


def check(format_name, folder, admin, orders):
    client = FORMATS[format_name](SchemaRegistryClient({"url": os.environ["DAYMARK_REGISTRY_URL"]}), folder)
    name = f"interop-{uuid.uuid4().hex[:10]}"
    admin.create_topics([NewTopic(name, 1)])[name].result()
    try:
        produce(name, client.writer(), orders)
        path = Path(folder, f"{name}.yaml")
        path.write_text(json.dumps(pipeline(name, format_name, client.columns), indent=2))
        run = subprocess.run([*sys.argv[1:], "run", path], capture_output=True, text=True, timeout=300)
        if run.returncode != 0:
            print(f"{format_name}: FAILED, Daymark exited with {run.returncode}\n{run.stderr}")
            return False
        expected = totals_of(orders)
        results = {codec: consume(f"{name}-{codec}", client.read) for codec in CODECS}
        for codec, rows in results.items():
            verdict = f"{len(rows)} totals are exact" if rows == expected else f"FAILED\n  wanted {expected}\n  got {rows}"
            print(f"{format_name}, {len(orders)} orders in all codecs, read back in {codec}: {verdict}", flush=True)
        return all(rows == expected for rows in results.values())
    finally:
        own_topics = [topic for topic in admin.list_topics(timeout=60).topics if topic.startswith(name)]
        for deletion in admin.delete_topics(own_topics).values():
            deletion.result()


with tempfile.TemporaryDirectory() as scratch:
    outcomes = [check(format_name, scratch, AdminClient(KAFKA), make_orders()) for format_name in FORMATS]
sys.exit(0 if all(outcomes) else 1)
