{{- if .Values.networkPolicy.enabled -}}
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  {{- include "daymark.metadata" (dict "root" .) | nindent 2 }}
spec:
  podSelector:
    {{- if or .Values.backfill.enabled .Values.nightlyCheck.enabled }}
    matchLabels:
      app.kubernetes.io/instance: {{ quote .Release.Name }}
    matchExpressions:
      - key: app.kubernetes.io/name
        operator: In
        values: [{{ include "daymark.name" . | quote }}, {{ include "daymark.jobName" . | quote }}]
    {{- else }}
    matchLabels:
      {{- include "daymark.selectorLabels" . | nindent 6 }}
    {{- end }}
  policyTypes: [Ingress{{ if .Values.networkPolicy.egress }}, Egress{{ end }}]
  {{- /* A rule with an empty `from` would admit everyone. */}}
  {{- with .Values.networkPolicy.ingressFrom }}
  ingress:
    - ports:
        - port: http
      from:
        {{- toYaml . | nindent 8 }}
  {{- end }}
  {{- with .Values.networkPolicy.egress }}
  egress:
    - ports:
        - { port: 53, protocol: UDP }
        - { port: 53, protocol: TCP }
    {{- toYaml . | nindent 4 }}
  {{- end }}
{{- end }}
