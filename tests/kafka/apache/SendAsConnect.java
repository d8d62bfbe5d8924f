import java.math.BigDecimal;
import java.time.Instant;
import java.util.Map;
import org.apache.kafka.clients.producer.KafkaProducer;
import org.apache.kafka.clients.producer.ProducerRecord;
import org.apache.kafka.common.serialization.ByteArraySerializer;
import org.apache.kafka.connect.data.Date;
import org.apache.kafka.connect.data.Decimal;
import org.apache.kafka.connect.data.Schema;
import org.apache.kafka.connect.data.SchemaBuilder;
import org.apache.kafka.connect.data.Struct;
import org.apache.kafka.connect.data.Time;
import org.apache.kafka.connect.data.Timestamp;
import org.apache.kafka.connect.json.JsonConverter;

/**
 * Sends an incident and then a tombstone, as a source connector would.
 * Arguments: HOSTS, and then for each incident TOPIC INSTANT SCHEMAS_ENABLE DECIMAL_FORMAT.
 */
public class SendAsConnect {
    private static final long DAY = 86_400_000;
    private static final Schema CRASH = SchemaBuilder.struct()
        .field("crash_no", Schema.INT64_SCHEMA)
        .field("reported", Timestamp.SCHEMA)
        .field("utc_date", Date.SCHEMA)
        .field("utc_clock", Time.SCHEMA)
        .field("route", Schema.INT32_SCHEMA)
        .field("direction", Schema.STRING_SCHEMA)
        .field("mile", Decimal.schema(2))
        .field("latitude", Decimal.schema(6))
        .field("longitude", Decimal.schema(6))
        .field("kind", Schema.OPTIONAL_STRING_SCHEMA)
        .build();

    public static void main(String[] args) throws Exception {
        var bytes = new ByteArraySerializer();
        try (var producer = new KafkaProducer<>(Map.of("bootstrap.servers", args[0]), bytes, bytes)) {
            for (int at = 1; at < args.length; at += 4) {
                String topic = args[at];
                long time = Instant.parse(args[at + 1]).toEpochMilli();
                var converter = new JsonConverter();
                converter.configure(Map.of("schemas.enable", args[at + 2], "decimal.format", args[at + 3]), false);
                var crash = new Struct(CRASH)
                    .put("crash_no", time / DAY)
                    .put("reported", new java.util.Date(time))
                    .put("utc_date", new java.util.Date(time / DAY * DAY))
                    .put("utc_clock", new java.util.Date(time % DAY))
                    .put("route", 580)
                    .put("direction", "E")
                    .put("mile", new BigDecimal("2.50"))
                    .put("latitude", new BigDecimal("37.888907"))
                    .put("longitude", new BigDecimal("-122.175662"));
                byte[] key = converter.fromConnectData(topic, Schema.INT64_SCHEMA, time / DAY);
                producer.send(new ProducerRecord<>(topic, key, converter.fromConnectData(topic, CRASH, crash))).get();
                producer.send(new ProducerRecord<>(topic, key, converter.fromConnectData(topic, null, null))).get();
            }
        }
    }
}
