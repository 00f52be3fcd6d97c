apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  {{- include "batten.metadata" . | nindent 2 }}
spec:
  maxUnavailable: {{ .Values.maxUnavailable }}
  selector:
    matchLabels:
      {{- include "batten.selector" . | nindent 6 }}
