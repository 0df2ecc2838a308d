{{- if .Values.backfill.enabled -}}
{{- $spec := include "daymark.backfillSpec" (dict "root" . "job" .Values.backfill "check" .Values.backfill.check) -}}
{{- /* A Job cannot be changed, so it is named for what it does, and runs again only when that differs. */ -}}
{{- $digest := print $spec (include "daymark.pipelineChecksum" .) | sha256sum | trunc 8 -}}
{{- $name := printf "%s-backfill-%s" (include "daymark.fullname" . | trunc 45 | trimSuffix "-") $digest -}}
apiVersion: batch/v1
kind: Job
metadata:
  {{- include "daymark.metadata" (dict "root" . "name" $name) | nindent 2 }}
spec:
  {{- $spec | nindent 2 }}
{{- end }}
