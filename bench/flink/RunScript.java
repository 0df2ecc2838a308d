import java.nio.file.Files;
import java.nio.file.Path;
import org.apache.flink.configuration.Configuration;
import org.apache.flink.table.api.EnvironmentSettings;
import org.apache.flink.table.api.TableEnvironment;

/** Runs SQL on an embedded Flink. The arguments are a file of statements, then settings as key=value. */
public class RunScript {
  public static void main(String[] args) throws Exception {
    Configuration settings = new Configuration();
    for (int i = 1; i < args.length; i++) {
      String[] setting = args[i].split("=", 2);
      settings.setString(setting[0], setting[1]);
    }
    TableEnvironment tables = TableEnvironment.create(EnvironmentSettings.newInstance().withConfiguration(settings).build());
    for (String statement : Files.readString(Path.of(args[0])).split(";\n")) {
      if (!statement.isBlank()) tables.executeSql(statement).await();
    }
    // Kafka's clients leave threads behind.
    System.exit(0);
  }
}
