{{- if .Values.nightlyCheck.enabled -}}
{{- $name := printf "%s-check" (include "daymark.fullname" . | trunc 46 | trimSuffix "-") -}}
apiVersion: batch/v1
kind: CronJob
metadata:
  {{- include "daymark.metadata" (dict "root" . "name" $name) | nindent 2 }}
spec:
  schedule: {{ quote .Values.nightlyCheck.schedule }}
  {{- with .Values.nightlyCheck.timeZone }}
  timeZone: {{ quote . }}
  {{- end }}
  concurrencyPolicy: Forbid
  jobTemplate:
    spec:
      {{- include "daymark.backfillSpec" (dict "root" . "job" .Values.nightlyCheck "check" true) | nindent 6 }}
{{- end }}
