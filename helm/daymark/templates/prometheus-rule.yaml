{{- if .Values.prometheusRule.enabled -}}
{{- $alerts := .Files.Get "files/alerts.yaml" | fromYaml -}}
{{- range $alerts.groups -}}
{{- range .rules -}}
{{- $url := .annotations.runbook_url | replace "docs/runbook.md" $.Values.prometheusRule.runbookUrl -}}
{{- $_ := set .annotations "runbook_url" $url -}}
{{- end -}}
{{- end -}}
apiVersion: monitoring.coreos.com/v1
kind: PrometheusRule
metadata:
  {{- include "daymark.metadata" (dict "root" . "labels" .Values.prometheusRule.labels) | nindent 2 }}
spec:
  {{- toYaml $alerts | nindent 2 }}
{{- end }}
