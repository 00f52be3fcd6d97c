{{- define "batten.name" -}}
{{ ternary .Release.Name (printf "%s-batten" .Release.Name) (contains "batten" .Release.Name) | trunc 63 | trimSuffix "-" }}
{{- end }}

{{- define "batten.selector" -}}
app.kubernetes.io/name: batten
app.kubernetes.io/instance: {{ .Release.Name }}
{{- end }}

{{- define "batten.metadata" -}}
name: {{ include "batten.name" . }}
labels:
  {{- include "batten.selector" . | nindent 2 }}
  app.kubernetes.io/version: {{ .Chart.AppVersion | quote }}
  app.kubernetes.io/managed-by: {{ .Release.Service }}
{{- end }}

{{- define "batten.image" -}}
{{ printf "%s:%s" .Values.image.repository (.Values.image.tag | default .Chart.AppVersion | toString) | quote }}
{{- end }}
