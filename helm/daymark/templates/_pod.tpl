{{/* The spec of a pod that runs Daymark on the pipeline. Takes root and command, and optionally flags and resources. */}}
{{- define "daymark.podSpec" -}}
{{- $root := .root -}}
{{- $command := .command -}}
{{- $flags := .flags -}}
{{- $resources := .resources -}}
{{- $fullname := include "daymark.fullname" $root -}}
{{- with $root -}}
serviceAccountName: {{ include "daymark.serviceAccountName" . | quote }}
automountServiceAccountToken: false
# Otherwise a Service named daymark-http would set DAYMARK_HTTP_PORT.
enableServiceLinks: false
terminationGracePeriodSeconds: {{ int .Values.terminationGracePeriodSeconds }}
securityContext:
  {{- toYaml .Values.podSecurityContext | nindent 2 }}
{{- range $key := list "imagePullSecrets" "nodeSelector" "tolerations" "affinity" "topologySpreadConstraints" "priorityClassName" }}
{{- with get $root.Values $key }}
{{- dict $key . | toYaml | nindent 0 }}
{{- end }}
{{- end }}
{{- with .Values.initContainers }}
initContainers:
  {{- toYaml . | nindent 2 }}
{{- end }}
containers:
  - name: daymark
    image: {{ include "daymark.image" . | quote }}
    imagePullPolicy: {{ .Values.image.pullPolicy }}
    args:
      - {{ $command }}
      - {{ print "/etc/daymark/pipeline/" (include "daymark.pipelineFile" .) | quote }}
      {{- range $flags }}
      - {{ quote . }}
      {{- end }}
    env:
      - name: DAYMARK_CONFIG
        value: /etc/daymark/settings/settings.yaml
      # The image sets this variable, which would win over the file.
      - name: DAYMARK_HTTP_HOST
        value: {{ quote .Values.settings.http.host }}
      {{- with .Values.rackFromPodLabel }}
      - name: DAYMARK_KAFKA_RACK
        valueFrom:
          fieldRef: { fieldPath: {{ printf "metadata.labels['%s']" . | quote }} }
      {{- end }}
      {{- with .Values.env }}
      {{- toYaml . | nindent 6 }}
      {{- end }}
    {{- with .Values.envFrom }}
    envFrom:
      {{- toYaml . | nindent 6 }}
    {{- end }}
    {{- if eq $command "run" }}
    ports:
      - name: http
        containerPort: {{ int .Values.settings.http.port }}
    {{- range $probe, $path := dict "startupProbe" "/startupz" "livenessProbe" "/healthz" "readinessProbe" "/readyz" }}
    {{ $probe }}:
      httpGet: { path: {{ $path }}, port: http }
      {{- get $root.Values $probe | toYaml | nindent 6 }}
    {{- end }}
    {{- end }}
    resources:
      {{- toYaml ($resources | default .Values.resources) | nindent 6 }}
    securityContext:
      {{- toYaml .Values.securityContext | nindent 6 }}
    terminationMessagePolicy: FallbackToLogsOnError
    volumeMounts:
      - { name: pipeline, mountPath: /etc/daymark/pipeline, readOnly: true }
      - { name: settings, mountPath: /etc/daymark/settings, readOnly: true }
      {{- range $index, $secret := .Values.secretFiles }}
      - { name: secret-{{ $index }}, mountPath: /etc/daymark/secrets/{{ $secret }}, readOnly: true }
      {{- end }}
      {{- with .Values.extraVolumeMounts }}
      {{- toYaml . | nindent 6 }}
      {{- end }}
volumes:
  - name: pipeline
    configMap:
      name: {{ .Values.pipeline.existingConfigMap.name | default (print $fullname "-pipeline") | quote }}
  - name: settings
    configMap:
      name: {{ print $fullname "-settings" | quote }}
  {{- range $index, $secret := .Values.secretFiles }}
  - name: secret-{{ $index }}
    secret:
      secretName: {{ quote $secret }}
  {{- end }}
  {{- with .Values.extraVolumes }}
  {{- toYaml . | nindent 2 }}
  {{- end }}
{{- end -}}
{{- end }}

{{/* The Service and the Deployment must not take a Job's pod for a replica, so it has another name. */}}
{{- define "daymark.jobName" -}}
{{- include "daymark.name" . | trunc 54 | trimSuffix "-" }}-backfill
{{- end }}

{{/* The spec of a Job. Takes root, check, and the values of backfill or nightlyCheck as job. */}}
{{- define "daymark.backfillSpec" -}}
{{- $values := .root.Values -}}
{{- $flags := list "--from" (required "a backfill needs from" .job.from) "--to" (required "a backfill needs to" .job.to) -}}
{{- with .job.query }}{{ $flags = concat $flags (list "--query" .) }}{{ end -}}
{{- if .check }}{{ $flags = append $flags "--check" }}{{ end -}}
# A check that has found a difference would only find it again.
backoffLimit: {{ ternary 0 4 .check }}
template:
  metadata:
    labels:
      {{- $own := dict "app.kubernetes.io/name" (include "daymark.jobName" .root) }}
      {{- merge $own (include "daymark.labels" .root | fromYaml) $values.podLabels | toYaml | nindent 6 }}
    {{- with $values.podAnnotations }}
    annotations:
      {{- toYaml . | nindent 6 }}
    {{- end }}
  spec:
    restartPolicy: Never
    {{- include "daymark.podSpec" (dict "root" .root "command" "backfill" "flags" $flags "resources" .job.resources) | nindent 4 }}
{{- end }}
