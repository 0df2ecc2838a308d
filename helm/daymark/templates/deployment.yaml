{{- $checksums := dict
  "checksum/pipeline" (include "daymark.pipelineChecksum" .)
  "checksum/settings" (toYaml .Values.settings | sha256sum) -}}
apiVersion: apps/v1
kind: Deployment
metadata:
  {{- include "daymark.metadata" (dict "root" .) | nindent 2 }}
spec:
  {{- if not .Values.keda.enabled }}
  replicas: {{ int .Values.replicaCount }}
  {{- end }}
  strategy:
    type: {{ .Values.strategy.type }}
    {{- if eq .Values.strategy.type "RollingUpdate" }}
    rollingUpdate:
      {{- toYaml .Values.strategy.rollingUpdate | nindent 6 }}
    {{- end }}
  # A long restore is not a failed rollout.
  progressDeadlineSeconds: {{ mul .Values.startupProbe.periodSeconds .Values.startupProbe.failureThreshold | add 600 }}
  selector:
    matchLabels:
      {{- include "daymark.selectorLabels" . | nindent 6 }}
  template:
    metadata:
      labels:
        {{- merge (include "daymark.labels" . | fromYaml) .Values.podLabels | toYaml | nindent 8 }}
      annotations:
        {{- merge $checksums .Values.podAnnotations | toYaml | nindent 8 }}
    spec:
      {{- include "daymark.podSpec" (dict "root" . "command" "run") | nindent 6 }}
