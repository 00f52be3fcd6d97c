image:
  # Build it from deploy/Dockerfile, and push it to a registry of your own.
  repository: batten
  # Default: the chart's appVersion.
  tag: ""
  pullSecrets: []

# A Secret with the keys "store", a postgres:// URL, and "tokens", the text of a tokens file.
existingSecret: ""
# Or those two themselves, of which the chart makes a Secret.
store: ""
tokens: ""

# A Secret of the type kubernetes.io/tls. Default: no TLS.
tlsSecret: ""

# Further flags, without their dashes, such as {public-tiles: true, max-rate: 500}.
flags: {}

# Without autoscaling.
replicas: 2
autoscaling:
  enabled: true
  minReplicas: 2
  maxReplicas: 8
  cpuPercent: 70
maxUnavailable: 1

resources:
  requests: {cpu: "1", memory: 2Gi}
  limits: {memory: 4Gi}
# For the files of running requests.
scratchSize: 20Gi

gpu:
  enabled: false
  resource: nvidia.com/gpu
  runtimeClassName: ""

# After SIGTERM, a pod serves while unready for the first, and lets calls end for the second.
drainSeconds: 10
graceSeconds: 60

service:
  type: ClusterIP
  annotations: {}
podAnnotations: {}
nodeSelector: {}
tolerations: []
