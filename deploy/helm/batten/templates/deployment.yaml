{{- $secret := .Values.existingSecret | default (include "batten.name" .) }}
{{- $scheme := ternary "HTTP" "HTTPS" (empty .Values.tlsSecret) }}
{{- $resources := deepCopy .Values.resources }}
{{- $flags := dict "tokens" "/etc/batten/tokens" "drain-seconds" .Values.drainSeconds "grace-seconds" .Values.graceSeconds }}
{{- if .Values.gpu.enabled }}
{{- $resources = merge $resources (dict "limits" (dict .Values.gpu.resource 1)) }}
{{- $flags = set $flags "device" "gpu" }}
{{- end }}
{{- range $name, $value := dict "blobs" .Values.s3.blobs "s3-endpoint" .Values.s3.endpoint "allow-source" (join "," .Values.s3.sources) }}
{{- if $value }}
{{- $flags = set $flags $name $value }}
{{- end }}
{{- end }}
{{- if .Values.tlsSecret }}
{{- $flags = merge $flags (dict "tls-cert" "/etc/batten-tls/tls.crt" "tls-key" "/etc/batten-tls/tls.key") }}
{{- end }}
apiVersion: apps/v1
kind: Deployment
metadata:
  {{- include "batten.metadata" . | nindent 2 }}
spec:
  {{- if not .Values.autoscaling.enabled }}
  replicas: {{ .Values.replicas }}
  {{- end }}
  strategy:
    type: RollingUpdate
    {{- if .Values.gpu.enabled }}
    # A new pod could wait for ever for a GPU that only an old one can free.
    rollingUpdate: {{ .Values.rollingUpdate | default (dict "maxSurge" 0 "maxUnavailable" 1) | toJson }}
    {{- else }}
    rollingUpdate: {{ .Values.rollingUpdate | default (dict "maxSurge" 1 "maxUnavailable" 0) | toJson }}
    {{- end }}
  selector:
    matchLabels:
      {{- include "batten.selector" . | nindent 6 }}
  template:
    metadata:
      labels:
        {{- include "batten.selector" . | nindent 8 }}
      # The server reads its secrets once, so a change must restart it.
      annotations: {{ merge (dict "checksum/secret" (print .Values.store .Values.tokens | sha256sum)) .Values.podAnnotations | toJson }}
    spec:
      automountServiceAccountToken: false
      {{- with .Values.serviceAccountName }}
      serviceAccountName: {{ quote . }}
      {{- end }}
      # A Service named batten-grpc would otherwise set variables that look like flags.
      enableServiceLinks: false
      terminationGracePeriodSeconds: {{ add .Values.drainSeconds .Values.graceSeconds 10 }}
      imagePullSecrets: {{ toJson .Values.image.pullSecrets }}
      nodeSelector: {{ toJson .Values.nodeSelector }}
      tolerations: {{ toJson .Values.tolerations }}
      {{- if and .Values.gpu.enabled .Values.gpu.runtimeClassName }}
      runtimeClassName: {{ .Values.gpu.runtimeClassName }}
      {{- end }}
      topologySpreadConstraints:
        - maxSkew: 1
          topologyKey: kubernetes.io/hostname
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels:
              {{- include "batten.selector" . | nindent 14 }}
      securityContext:
        runAsNonRoot: true
        fsGroup: 10001
        seccompProfile: {type: RuntimeDefault}
      containers:
        - name: batten
          image: {{ include "batten.image" . }}
          args:
            {{- range $name, $value := mergeOverwrite $flags .Values.flags }}
            - {{ printf "--%s=%s" $name (ternary $value (toJson $value) (kindIs "string" $value)) | replace "$" "$$" | quote }}
            {{- end }}
          env:
            - name: BATTEN_STORE
              valueFrom:
                secretKeyRef: {name: {{ $secret }}, key: store}
            {{- with .Values.s3.region }}
            - {name: AWS_REGION, value: {{ quote . }}}
            {{- end }}
          {{- with .Values.s3.credentialsSecret }}
          envFrom:
            - secretRef: {name: {{ quote . }}}
          {{- end }}
          ports:
            - {name: grpc, containerPort: 50051}
            - {name: http, containerPort: 8080}
          # On another kind of processor than the image was built on, kernels are compiled at start.
          startupProbe:
            httpGet: {path: /healthz, port: http, scheme: {{ $scheme }}}
            periodSeconds: 2
            failureThreshold: 90
          livenessProbe:
            httpGet: {path: /healthz, port: http, scheme: {{ $scheme }}}
            timeoutSeconds: 5
          readinessProbe:
            httpGet: {path: /readyz, port: http, scheme: {{ $scheme }}}
            periodSeconds: 3
            timeoutSeconds: 3
          resources: {{ toJson $resources }}
          securityContext:
            allowPrivilegeEscalation: false
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: scratch, mountPath: /data}
            - {name: tokens, mountPath: /etc/batten, readOnly: true}
            {{- if .Values.tlsSecret }}
            - {name: tls, mountPath: /etc/batten-tls, readOnly: true}
            {{- end }}
      volumes:
        - name: scratch
          emptyDir: {sizeLimit: {{ .Values.scratchSize }}}
        - name: tokens
          secret:
            secretName: {{ $secret }}
            items: [{key: tokens, path: tokens}]
        {{- if .Values.tlsSecret }}
        - name: tls
          secret: {secretName: {{ .Values.tlsSecret }}}
        {{- end }}
