apiVersion: v1
kind: Service
metadata:
  {{- include "daymark.metadata" (dict "root" . "annotations" .Values.service.annotations) | nindent 2 }}
spec:
  # A pod that waits for Kafka or MySQL is not ready, and that is when its status page is wanted most.
  publishNotReadyAddresses: true
  selector:
    {{- include "daymark.selectorLabels" . | nindent 4 }}
  ports:
    - name: http
      port: {{ int .Values.service.port }}
      targetPort: http
