{{- range $model, $given := .Values.imports }}
{{- $import := mergeOverwrite (deepCopy $.Values.importDefaults) $given }}
{{- $shards := int $import.shards }}
{{- $secret := $import.tokenSecret | required "set importDefaults.tokenSecret" }}
{{- if not $import.paths }}
{{- fail (printf "imports.%s has no paths" $model) }}
{{- end }}
---
apiVersion: batch/v1
kind: Job
metadata:
  {{- /* A Job cannot be changed, so other settings make another. Its pods' names add their index. */}}
  name: {{ printf "%s-import" (include "batten.name" $) | trunc 44 | trimSuffix "-" }}-{{ list $model $import $.Values.image $.Chart.AppVersion $.Values.tlsSecret | toJson | sha256sum | trunc 10 }}
  labels:
    app.kubernetes.io/name: batten-import
    app.kubernetes.io/instance: {{ $.Release.Name }}
  annotations: {batten/model: {{ quote $model }}}
spec:
  completionMode: Indexed
  completions: {{ $shards }}
  parallelism: {{ int $import.parallelism }}
  # A shard that runs again does no harm, and skips what is stored.
  backoffLimit: {{ mul $shards (int $import.retriesPerShard) }}
  template:
    metadata:
      # Not the servers' labels, which would send calls to these pods.
      labels:
        app.kubernetes.io/name: batten-import
        app.kubernetes.io/instance: {{ $.Release.Name }}
    spec:
      restartPolicy: Never
      automountServiceAccountToken: false
      enableServiceLinks: false
      imagePullSecrets: {{ toJson $.Values.image.pullSecrets }}
      securityContext:
        runAsNonRoot: true
        seccompProfile: {type: RuntimeDefault}
      containers:
        - name: shard
          image: {{ include "batten.image" $ }}
          command: [batten]
          args:
            - import
            - "--shard=$(JOB_COMPLETION_INDEX)/{{ $shards }}"
            {{- /* Kubernetes would expand $(NAME) in the user's text. */}}
            {{- range $name, $value := merge (dict "name" $model) $import.flags }}
            - {{ printf "--%s=%s" $name (ternary $value (toJson $value) (kindIs "string" $value)) | replace "$" "$$" | quote }}
            {{- end }}
            - "--"
            {{- range $import.paths }}
            - {{ replace "$" "$$" . | quote }}
            {{- end }}
          env:
            - {name: BATTEN_SERVER, value: {{ $import.server | default (printf "%s:50051" (include "batten.name" $)) | quote }}}
            - name: BATTEN_TOKEN
              valueFrom:
                secretKeyRef: {name: {{ quote $secret }}, key: token}
            {{- if $.Values.tlsSecret }}
            - {name: BATTEN_CA_FILE, value: /etc/batten-ca/ca.crt}
            {{- end }}
          resources: {{ toJson $import.resources }}
          securityContext:
            allowPrivilegeEscalation: false
            capabilities: {drop: [ALL]}
          {{- if $.Values.tlsSecret }}
          volumeMounts:
            - {name: ca, mountPath: /etc/batten-ca, readOnly: true}
      volumes:
        - name: ca
          secret:
            secretName: {{ $.Values.tlsSecret }}
            items: [{key: {{ $import.caKey }}, path: ca.crt}]
          {{- end }}
{{- end }}
