"""The Kafka sections."""

from __future__ import annotations

from typing import Annotated, Literal, Self

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    PlainValidator,
    model_validator,
)

from monitor.config import values
from monitor.config.section import (
    Capitals,
    FilePath,
    Number,
    Section,
    Text,
)

_Mechanism = Literal["PLAIN", "SCRAM-SHA-256", "SCRAM-SHA-512", "GSSAPI", "AWS_MSK_IAM"]
_Secret = Annotated[str, BeforeValidator(lambda value: str(value) if isinstance(value, int) else value)]


def _retention(days: float) -> float:
    if days != -1 and not 0 < days <= 1_000_000:
        raise ValueError("must be a number of days above 0, or -1 to keep messages for ever")
    return days


def _copies(count: int) -> int:
    if count != -1 and not 0 < count < 1 << 15:
        raise ValueError("must be a number of copies from 1, or -1 for the brokers' default")
    return count


class Client(Section):
    """Under the names that kafka-python gives them."""

    security_protocol: (
        Annotated[Literal["PLAINTEXT", "SSL", "SASL_PLAINTEXT", "SASL_SSL"], Capitals] | None
    ) = None
    ssl_cafile: FilePath | None = None
    ssl_certfile: FilePath | None = None
    ssl_keyfile: FilePath | None = None
    ssl_crlfile: FilePath | None = None
    ssl_password: _Secret | None = None
    ssl_check_hostname: bool | None = None
    ssl_ciphers: Text | None = None
    sasl_mechanism: Annotated[_Mechanism, Capitals] | None = None
    sasl_plain_username: Text | None = None
    sasl_plain_password: _Secret | None = None
    sasl_kerberos_name: Text | None = None
    sasl_kerberos_service_name: Text | None = None
    sasl_kerberos_domain_name: Text | None = None
    client_id: Text | None = None

    def __repr_args__(self) -> list[tuple[str, object]]:
        return []


class Kafka(Section):
    readings_topic: Annotated[str, PlainValidator(values.topic)] = "precursor.readings"
    incidents_topic: Annotated[str, PlainValidator(values.topic)] = "precursor.incidents"
    watch_topic: Annotated[str, PlainValidator(lambda name: name if name == "" else values.topic(name))] = ""
    group: Text = "precursor"
    partitions: Annotated[int, Number, Field(ge=1, le=1000)] = 6
    retention_days: Annotated[float, Number, AfterValidator(_retention)] = -1
    replication_factor: Annotated[int, Number, AfterValidator(_copies)] = -1
    client: Client = Client()

    @model_validator(mode="after")
    def _two_topics(self) -> Self:
        if self.readings_topic == self.incidents_topic:
            raise ValueError("readings_topic and incidents_topic must differ")
        if self.watch_topic in (self.readings_topic, self.incidents_topic):
            raise ValueError("watch_topic must differ from readings_topic and incidents_topic")
        return self
