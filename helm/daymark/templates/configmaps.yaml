apiVersion: v1
kind: ConfigMap
metadata:
  {{- include "daymark.metadata" (dict "root" . "suffix" "-settings") | nindent 2 }}
data:
  settings.yaml: |
    {{- toYaml .Values.settings | nindent 4 }}
{{- if not .Values.pipeline.existingConfigMap.name }}
---
apiVersion: v1
kind: ConfigMap
metadata:
  {{- include "daymark.metadata" (dict "root" . "suffix" "-pipeline") | nindent 2 }}
data:
  {{- include "daymark.pipelineData" . | nindent 2 }}
{{- end }}
