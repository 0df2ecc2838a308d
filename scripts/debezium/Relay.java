import io.debezium.engine.ChangeEvent;
import io.debezium.engine.DebeziumEngine;
import io.debezium.engine.format.Json;
import java.io.FileReader;
import java.util.ArrayList;
import java.util.Map;
import java.util.Properties;
import java.util.concurrent.ExecutionException;
import java.util.concurrent.Future;
import org.apache.kafka.clients.producer.KafkaProducer;
import org.apache.kafka.clients.producer.ProducerRecord;
import org.apache.kafka.common.serialization.StringSerializer;

/** Runs Debezium's engine with the settings in a file, and sends its events to the brokers, as Kafka Connect would. */
public class Relay {
  public static void main(String[] args) throws Exception {
    var settings = new Properties();
    settings.load(new FileReader(args[0]));
    var text = new StringSerializer();
    var producer = new KafkaProducer<>(Map.<String, Object>of("bootstrap.servers", args[1]), text, text);
    DebeziumEngine.create(Json.class)
        .using(settings)
        .notifying((events, committer) -> {
          var sends = new ArrayList<Future<?>>();
          for (ChangeEvent<String, String> event : events) {
            sends.add(producer.send(new ProducerRecord<>(event.destination(), event.key(), event.value())));
          }
          try {
            for (var send : sends) send.get();
          } catch (ExecutionException error) {
            throw new IllegalStateException(error);
          }
          for (var event : events) committer.markProcessed(event);
          committer.markBatchFinished();
        })
        .build()
        .run();
    System.exit(1);
  }
}
