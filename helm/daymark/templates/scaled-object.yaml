{{- if .Values.keda.enabled -}}
{{- $keda := .Values.keda -}}
{{- $brokers := $keda.brokers | default (dig "kafka" "brokers" "" .Values.settings) | join "," -}}
{{- if or (not $brokers) (contains "${" $brokers) -}}
{{- fail "KEDA needs the brokers' addresses; set keda.brokers or settings.kafka.brokers, with no ${NAME} in it" -}}
{{- end -}}
{{- if gt (int $keda.minReplicas) (int $keda.maxReplicas) -}}
{{- fail (printf "keda.minReplicas (%v) is above keda.maxReplicas (%v)" $keda.minReplicas $keda.maxReplicas) -}}
{{- end -}}
{{- $trigger := dict
  "bootstrapServers" (nospace $brokers)
  "consumerGroup" (required "set keda.consumerGroup to the pipeline's name" $keda.consumerGroup)
  "lagThreshold" (int64 $keda.lagThreshold | toString) -}}
apiVersion: keda.sh/v1alpha1
kind: ScaledObject
metadata:
  {{- include "daymark.metadata" (dict "root" .) | nindent 2 }}
spec:
  scaleTargetRef:
    name: {{ include "daymark.fullname" . | quote }}
  minReplicaCount: {{ int $keda.minReplicas }}
  maxReplicaCount: {{ int $keda.maxReplicas }}
  advanced:
    horizontalPodAutoscalerConfig:
      behavior:
        scaleDown:
          stabilizationWindowSeconds: {{ int $keda.scaleDownStabilizationSeconds }}
  triggers:
    - type: kafka
      metadata:
        {{- /* A lag that does not move means that a sink is down, which more replicas would not cure. */}}
        {{- merge $trigger $keda.triggerMetadata (dict "excludePersistentLag" "true") | toYaml | nindent 8 }}
      {{- with $keda.authenticationRef }}
      authenticationRef:
        {{- toYaml . | nindent 8 }}
      {{- end }}
{{- end }}
