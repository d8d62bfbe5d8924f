import java.util.Map;
import org.apache.kafka.common.errors.PolicyViolationException;
import org.apache.kafka.server.policy.CreateTopicPolicy;

/** A hosted cluster's kind of policy, for the topics that have "hosted" in their name. */
public class NoLargeMessages implements CreateTopicPolicy {
    public void validate(RequestMetadata request) {
        if (request.topic().contains("hosted") && request.configs().containsKey("max.message.bytes")) {
            throw new PolicyViolationException("max.message.bytes may not be set");
        }
    }

    public void configure(Map<String, ?> settings) {}

    public void close() {}
}
