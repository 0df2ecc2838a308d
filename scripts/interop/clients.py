"""For each format: the columns that Daymark is given, how an order is written, and how a total is read."""
import csv
import importlib
import io
import json
import sys
from datetime import datetime, timezone
from decimal import Decimal
from importlib.resources import files
from pathlib import Path

from confluent_kafka.schema_registry.avro import AvroDeserializer, AvroSerializer
from confluent_kafka.schema_registry.json_schema import JSONDeserializer, JSONSerializer
from confluent_kafka.schema_registry.protobuf import ProtobufDeserializer, ProtobufSerializer
from grpc_tools import protoc

COLUMNS = {"shop": "STRING", "units": "BIGINT", "price": "DECIMAL(12, 2)", "paid": "TIMESTAMP_LTZ(6)"}
TOTAL_FIELDS = ["window_start", "window_end", "shop", "orders", "units", "revenue"]


def as_text(order):
    return {**order, "price": str(order["price"]), "paid": order["paid"].isoformat()}


def from_text(total):
    start = datetime.fromisoformat(total["window_start"])
    return start, total["shop"], int(total["orders"]), int(total["units"]), Decimal(total["revenue"])


class Format:
    columns = COLUMNS

    def __init__(self, registry, folder):
        self.registry, self.folder = registry, folder


class Json(Format):
    def writer(self):
        return lambda order, _: json.dumps(as_text(order)).encode()

    def read(self, value, _):
        return from_text(json.loads(value, parse_float=Decimal))


class Csv(Format):
    def writer(self):
        def write(order, _):
            text = io.StringIO()
            csv.writer(text, lineterminator="").writerow(as_text(order).values())
            return text.getvalue().encode()

        return write

    def read(self, value, _):
        return from_text(dict(zip(TOTAL_FIELDS, next(csv.reader([value.decode()])))))


class Avro(Format):
    columns = None

    def writer(self):
        types = {
            "shop": "string",
            "units": ["null", "long"],
            "price": {"type": "bytes", "logicalType": "decimal", "precision": 12, "scale": 2},
            "paid": {"type": "long", "logicalType": "timestamp-micros"},
        }
        fields = [{"name": name, "type": type} for name, type in types.items()]
        return AvroSerializer(self.registry, json.dumps({"type": "record", "name": "Order", "fields": fields}))

    def read(self, value, context):
        total = AvroDeserializer(self.registry)(value, context)
        return total["window_start"], total["shop"], total["orders"], total["units"], total["revenue"]


class JsonSchema(Format):
    def writer(self):
        text = {"type": "string"}
        properties = {"shop": text, "units": {"type": "integer"}, "price": text, "paid": {**text, "format": "date-time"}}
        schema = json.dumps({"title": "Order", "type": "object", "properties": properties})
        return JSONSerializer(schema, self.registry, to_dict=lambda order, _: as_text(order))

    def read(self, value, context):
        exact = lambda text: json.loads(text, parse_float=Decimal)
        return from_text(JSONDeserializer(None, schema_registry_client=self.registry, json_decode=exact)(value, context))


class Protobuf(Format):
    total_type = None

    def compile(self, name, text):
        Path(self.folder, f"{name}.proto").write_text(text)
        includes = [f"-I{self.folder}", f"-I{files('grpc_tools') / '_proto'}"]
        if protoc.main(["protoc", *includes, f"--python_out={self.folder}", f"{name}.proto"]) != 0:
            raise ValueError(f"protoc refuses this schema:\n{text}")
        sys.path.append(self.folder)
        importlib.invalidate_caches()
        return importlib.import_module(f"{name}_pb2")

    def writer(self):
        order_type = self.compile("order", Path(__file__).with_name("order.proto").read_text()).Order
        serialize = ProtobufSerializer(order_type, self.registry)
        return lambda order, context: serialize(order_type(**{**order, "price": str(order["price"])}, notes={"a": "b"}), context)

    def read(self, value, context):
        if self.total_type is None:
            schema = self.registry.get_schema(int.from_bytes(value[1:5], "big"))
            self.total_type = self.compile("total", schema.schema_str).Row
        total = ProtobufDeserializer(self.total_type)(value, context)
        return total.window_start.ToDatetime(timezone.utc), total.shop, total.orders, total.units, Decimal(total.revenue)


FORMATS = {"json": Json, "csv": Csv, "avro": Avro, "protobuf": Protobuf, "json-schema": JsonSchema}
