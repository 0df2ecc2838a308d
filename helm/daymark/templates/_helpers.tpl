{{- define "daymark.name" -}}
{{- .Values.nameOverride | default .Chart.Name | trunc 63 | trimSuffix "-" -}}
{{- end }}

{{- define "daymark.fullname" -}}
{{- $name := include "daymark.name" . -}}
{{- $joined := contains $name .Release.Name | ternary .Release.Name (printf "%s-%s" .Release.Name $name) -}}
{{- .Values.fullnameOverride | default $joined | replace "." "-" | trunc 63 | trimSuffix "-" -}}
{{- end }}

{{- define "daymark.selectorLabels" -}}
app.kubernetes.io/name: {{ include "daymark.name" . | quote }}
app.kubernetes.io/instance: {{ .Release.Name | quote }}
{{- end }}

{{- define "daymark.labels" -}}
{{ include "daymark.selectorLabels" . }}
app.kubernetes.io/version: {{ .Chart.AppVersion | quote }}
app.kubernetes.io/managed-by: {{ .Release.Service }}
helm.sh/chart: {{ printf "%s-%s" .Chart.Name .Chart.Version | replace "+" "_" | trunc 63 | quote }}
{{- end }}

{{/* An object's metadata. Takes root, and optionally suffix, namespace, name, labels and annotations. */}}
{{- define "daymark.metadata" -}}
name: {{ .name | default (print (include "daymark.fullname" .root) (.suffix | default "")) | quote }}
namespace: {{ .namespace | default .root.Release.Namespace | quote }}
labels:
  {{- merge (include "daymark.labels" .root | fromYaml) (.labels | default dict) | toYaml | nindent 2 }}
{{- with .annotations }}
annotations:
  {{- toYaml . | nindent 2 }}
{{- end }}
{{- end }}

{{- define "daymark.serviceAccountName" -}}
{{- $account := .Values.serviceAccount -}}
{{- $account.name | default ($account.create | ternary (include "daymark.fullname" .) "default") -}}
{{- end }}

{{- define "daymark.image" -}}
{{- with .Values.image -}}
{{- .repository }}{{ if .digest }}@{{ .digest }}{{ else }}:{{ .tag | default $.Chart.AppVersion }}{{ end -}}
{{- end -}}
{{- end }}

{{/* A script with no name takes its file's. Naming the file after the release keeps releases out of each other's state. */}}
{{- define "daymark.pipelineFile" -}}
{{- with .Values.pipeline -}}
{{- if gt (list .yaml .sql .existingConfigMap.name | compact | len) 1 -}}
{{- fail "give only one of pipeline.yaml, pipeline.sql and pipeline.existingConfigMap.name" -}}
{{- else if and .existingConfigMap.name .files -}}
{{- fail "pipeline.files cannot go with pipeline.existingConfigMap; put the files in that ConfigMap" -}}
{{- else if .existingConfigMap.name -}}
{{- .existingConfigMap.key -}}
{{- else -}}
{{- $.Release.Name }}.{{ empty .sql | ternary "yaml" "sql" -}}
{{- end -}}
{{- end -}}
{{- end }}

{{/* The text is quoted and never passed to tpl, so that every character of it reaches the pod. */}}
{{- define "daymark.pipelineData" -}}
{{- $file := include "daymark.pipelineFile" . -}}
{{- with .Values.pipeline -}}
{{- if hasKey .files $file }}{{ fail (printf "pipeline.files cannot hold %s, which is the pipeline itself" $file) }}{{ end -}}
{{ quote $file }}: {{ coalesce .sql .yaml ($.Files.Get "files/example.yaml") | quote }}
{{- range $name, $text := .files }}
{{ quote $name }}: {{ quote $text }}
{{- end }}
{{- end -}}
{{- end }}

{{/* lookup sees nothing under `helm template`, so there a change to an existing ConfigMap goes unnoticed. */}}
{{- define "daymark.pipelineChecksum" -}}
{{- with .Values.pipeline.existingConfigMap.name -}}
{{- pick (lookup "v1" "ConfigMap" $.Release.Namespace .) "data" "binaryData" | toJson | sha256sum -}}
{{- else -}}
{{- include "daymark.pipelineData" . | sha256sum -}}
{{- end -}}
{{- end }}
