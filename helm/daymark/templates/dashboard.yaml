{{- if .Values.dashboard.enabled -}}
apiVersion: v1
kind: ConfigMap
metadata:
  {{- $given := pick .Values.dashboard "namespace" "labels" "annotations" }}
  {{- include "daymark.metadata" (merge (dict "root" . "suffix" "-dashboard") $given) | nindent 2 }}
data:
  daymark.json: |
    {{- .Files.Get "files/dashboard.json" | trim | nindent 4 }}
{{- end }}
