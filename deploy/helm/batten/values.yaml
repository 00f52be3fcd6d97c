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

s3:
  # Where the models' data goes, such as s3://models/batten. Default: into PostgreSQL.
  blobs: ""
  # What clients may have the servers read, such as [s3://lidar/country].
  sources: []
  # Default: AWS.
  endpoint: ""
  region: ""
  # A Secret with AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY. Default: the pod's own identity.
  credentialsSecret: ""
# For the servers, such as one that is bound to a role. Default: the namespace's.
serviceAccountName: ""

# An Indexed Job for each, by the terrain's name. Each may override the defaults below.
#   country: {paths: [s3://lidar/country/], shards: 512, flags: {max-error: 0.05}}
imports: {}
importDefaults:
  # A Secret whose key "token" is one that may write.
  tokenSecret: ""
  shards: 16
  # The servers do the work, each shard on all the cores of one. Two for each replica keep them busy.
  parallelism: 4
  retriesPerShard: 3
  # Further flags of `batten import`, without their dashes.
  flags: {}
  # Default: this release's Service. With TLS, it must be a name in the certificate.
  server: ""
  # With TLS: the key of tlsSecret that holds the certificates to trust.
  caKey: ca.crt
  resources:
    requests: {cpu: 10m, memory: 64Mi}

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
# Default: a new pod starts before an old one stops; with a GPU, after.
rollingUpdate: {}

resources:
  requests: {cpu: "1", memory: 2Gi}
  limits: {memory: 4Gi}
# For the files of running requests, and the 4 GiB cache of what is read from s3.blobs.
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
