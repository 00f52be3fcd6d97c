{{- if not .Values.existingSecret }}
apiVersion: v1
kind: Secret
metadata:
  {{- include "batten.metadata" . | nindent 2 }}
stringData:
  store: {{ required "set existingSecret, or store and tokens" .Values.store | quote }}
  tokens: {{ required "set existingSecret, or store and tokens" .Values.tokens | quote }}
{{- end }}
