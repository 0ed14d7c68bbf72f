# docs/kubernetes.md explains these values by task, and k8s/values/ has examples.

# Replace the chart's name, or the whole prefix of the objects' names.
nameOverride: ""
fullnameOverride: ""
# Labels for every object and pod.
commonLabels: {}
# The cluster's DNS suffix.
clusterDomain: cluster.local

# One image runs the workers, NATS and the jobs. A released chart names its own; from the sources, build one.
image:
  repository: cecdpop
  # Defaults to the chart's appVersion.
  tag: ""
  # sha256:...; it wins over the tag.
  digest: ""
  pullPolicy: IfNotPresent
# For example [{name: my-registry}].
imagePullSecrets: []

# No pod calls the Kubernetes API, so the account has no rights and its token is not mounted.
serviceAccount:
  create: true
  # Defaults to the release's full name, or to "default" if none is created.
  name: ""
  annotations: {}

# These two apply to every pod, and meet the `restricted` Pod Security Standard.
# Where the platform assigns the IDs, as OpenShift does, set runAsUser, runAsGroup and fsGroup to null.
podSecurityContext:
  runAsNonRoot: true
  runAsUser: 65532
  runAsGroup: 65532
  fsGroup: 65532
  fsGroupChangePolicy: OnRootMismatch
  seccompProfile:
    type: RuntimeDefault
securityContext:
  allowPrivilegeEscalation: false
  readOnlyRootFilesystem: true
  capabilities:
    drop: [ALL]

worker:
  # More workers take more of a heavy run's slices at once. A number set with kubectl stays until this one changes.
  replicas: 3
  # Sets the number of workers by their use of CPU, in place of `replicas`. It needs a metrics server.
  autoscaling:
    enabled: false
    minReplicas: 2
    maxReplicas: 10
    # A percentage of the CPU request.
    targetCPUUtilization: 75
    # The HorizontalPodAutoscaler's `behavior`. A worker that leaves costs its slices under way, or restarts a run that has none.
    behavior:
      scaleDown:
        stabilizationWindowSeconds: 600
  # Or sets it by the work that waits, from zero too. It needs KEDA 2.20 or later.
  keda:
    enabled: false
    minReplicas: 0
    maxReplicas: 10
    # One worker for so many slices that wait or are under way, or for so many runs that have not ended, if that is more.
    slicesPerWorker: 4
    runsPerWorker: 2
    # How often KEDA looks for work while there is no worker, and how long the last ones stay with none.
    pollingSeconds: 5
    cooldownSeconds: 300
    # The NATS account that has the runs, if not the default one.
    account: ""
    # The `behavior` of KEDA's HorizontalPodAutoscaler.
    behavior: {}
  # Each worker embeds a NATS leaf node, so that messages between its own agents stay off the hub. The chart's NATS
  # then takes leaf nodes on port 7422 of its Service, with the same logins and TLS.
  leafNode:
    enabled: false
  # The budget for tables and the Go runtime follow the limits. Without a CPU limit a worker uses every core of its node.
  resources:
    requests:
      cpu: 250m
      # Defaults to the limit.
      memory: ""
    limits:
      memory: 1Gi
  # Each worker's budget for tables, such as 600MiB. Defaults to half of the memory limit.
  maxMemory: ""
  # How many runs a worker takes part in at once. Others wait in the queue.
  maxRuns: 8
  # How many slices it solves at once, each with that share of its budget. 0 is one for each core, if the budget allows.
  maxSlices: 0
  # How long a result is kept.
  keepResults: 24h
  # How long a terminating worker may take to finish its runs, before it leaves them to the others.
  drainSeconds: 25
  # debug, info, warn or error.
  logLevel: info
  disruptionBudget:
    enabled: true
    maxUnavailable: 1
  # More flags for `cecdpop worker`, and more environment variables.
  extraArgs: []
  extraEnv: []
  # More volumes, and where the container mounts them.
  extraVolumes: []
  extraVolumeMounts: []
  podAnnotations: {}
  podLabels: {}
  priorityClassName: ""
  nodeSelector: {}
  tolerations: []
  affinity: {}
  # Defaults to spreading the pods over the nodes where that is possible.
  topologySpreadConstraints: []

# NATS with JetStream, which carries the agents' messages and stores runs and results.
nats:
  # Turn this off to use `externalNats`.
  enabled: true
  # 1, or 3 to survive the loss of one. It cannot change after the install.
  replicas: 1
  # How long one of three nodes may take, when it stops, to move leaders and clients to the others.
  lameDuckSeconds: 20
  auth:
    # Without this, whoever reaches the Service may read and submit everything.
    enabled: true
    # A Secret with the keys `user` and `password` (neither with a ' in it), and for three nodes `route-password`
    # (letters and digits). By default the chart generates one and keeps it through upgrades. Tools that only render the
    # chart, such as Argo CD, would generate it anew each time, so give them your own.
    existingSecret: ""
    # A key of that Secret with a whole list of users, as `cecdpop permissions` prints it, so that each device has its
    # own login. `user` and `password` must then be those of its admin. NATS follows changes to the list with no restart.
    usersKey: ""
  # Encrypts the connections of workers, clients and devices, and those between NATS nodes.
  tls:
    enabled: false
    # A Secret with `tls.crt`, `tls.key` and `ca.crt`, as cert-manager writes it. By default the chart generates a
    # certificate authority and a certificate, both good for ten years, and keeps them through upgrades.
    # NATS follows a renewal with no restart.
    existingSecret: ""
    # More names and IP addresses for the generated certificate: those that devices outside the cluster dial.
    extraHosts: []
  service:
    type: ClusterIP
    port: 4222
    annotations: {}
  # MQTT 3.1.1 for thin devices. It has a Service of its own, so it can be exposed alone.
  mqtt:
    enabled: false
    service:
      type: ClusterIP
      # Defaults to 1883, or 8883 with TLS.
      port: null
      annotations: {}
  persistence:
    # Without a volume, runs and results are lost with the pod.
    enabled: true
    # JetStream may fill three quarters of it. To grow it, change this and follow the steps that the upgrade prints.
    size: 10Gi
    # Defaults to the cluster's default class.
    storageClass: ""
    # What an uninstall does with the volumes, the generated login and the generated authority: Retain or Delete.
    whenDeleted: Retain
  # Go's heap limit is 80% of the limit on memory.
  resources:
    requests:
      cpu: 100m
      # Defaults to half of the limit.
      memory: ""
    limits:
      memory: 1Gi
  # Only for three nodes: a budget on a single one would block every drain of its Kubernetes node.
  disruptionBudget:
    enabled: true
    maxUnavailable: 1
  # More lines for the nats-server configuration, and more environment variables, which those lines can name.
  extraConfig: ""
  extraEnv: []
  # More volumes, and where the container mounts them.
  extraVolumes: []
  extraVolumeMounts: []
  podAnnotations: {}
  podLabels: {}
  priorityClassName: ""
  nodeSelector: {}
  tolerations: []
  affinity: {}
  # Defaults to spreading the pods over the nodes where that is possible.
  topologySpreadConstraints: []

# Your own NATS, used when nats.enabled is false. It needs JetStream.
externalNats:
  # For example nats://nats.messaging:4222 or tls://...; separate several with commas.
  url: ""
  # How to log in, and so which keys `existingSecret` has:
  #   password: `user` and `password`    token: `token`    creds: `nats.creds`    nkey: `nats.nk`    none
  auth: password
  existingSecret: ""
  # The JetStream domain that keeps the runs, such as the hub's if `url` is a leaf node. Defaults to the server's own.
  jetStreamDomain: ""
  # For worker.leafNode: its listener for leaf nodes, such as nats://nats.messaging:7422.
  leafUrl: ""
  # For worker.keda: its HTTP monitor as HOST:PORT, perhaps after https://. For a cluster, name the headless Service.
  monitor: ""
  tls:
    # A Secret with `ca.crt`, if no public authority signed the server's certificate.
    caSecret: ""
    # A Secret with `tls.crt` and `tls.key`, if the server asks clients for a certificate.
    clientSecret: ""

# A problem for a Job to submit at the install. The result is in the Job's log.
problem:
  # The file's text, up to 1 MiB: --set-file problem.content=examples/meetings.yaml
  content: ""
  # Or a ConfigMap of yours that holds it under `fileName`.
  existingConfigMap: ""
  fileName: problem.yaml
  # Or a file of any size on one of client.extraVolumes, such as /data/grid.wcsp.
  path: ""
  # The run's name. Defaults to problem-<a hash of these values>.
  run: ""
  # More flags for `cecdpop submit`, such as [--algo, cec, --timeout, 10m].
  args: []

# The pods that submit: that Job, and `helm test`.
client:
  # The limit must hold the whole problem.
  resources:
    requests:
      cpu: 50m
      # Defaults to an eighth of the limit.
      memory: ""
    limits:
      memory: 512Mi
  extraEnv: []
  # More volumes, and where the container mounts them.
  extraVolumes: []
  extraVolumeMounts: []
  podAnnotations: {}
  podLabels: {}
  priorityClassName: ""
  nodeSelector: {}
  tolerations: []
  affinity: {}

# Lets only this release's pods, pods labelled `<full name>-client: "true"` and the peers below reach NATS.
# Workers accept only scrapes and, with the chart's own NATS, reach only it and DNS.
networkPolicy:
  enabled: false
  # NetworkPolicy peers that may use NATS and MQTT, such as [{ipBlock: {cidr: 192.0.2.0/24}}].
  clients: []
  # Peers that may scrape the workers and NATS. The default is every pod of the cluster.
  scrapers:
    - namespaceSelector: {}
  # With worker.keda, the peers that may read NATS's monitor, which shows users' names and subjects.
  keda:
    - namespaceSelector:
        matchLabels: {kubernetes.io/metadata.name: keda}

metrics:
  # Needs the Prometheus Operator. Otherwise scrape /metrics on the workers' port `http` and on NATS's port `metrics`.
  podMonitor:
    enabled: false
    interval: 30s
    # Labels that your Prometheus selects monitors by.
    labels: {}
  # A PrometheusRule, which also needs the Operator.
  alerts:
    enabled: false
    # Labels that your Prometheus selects rules by.
    labels: {}
    # The queue is stuck once a run has waited this long and none has ended.
    queueMinutes: 30
    # How many attempts lost with a worker within an hour are too many.
    lostAttempts: 2
    # The store is nearly full above this share of its limit.
    storePercent: 80
  # Puts files/dashboard.json into a ConfigMap for Grafana's sidecar.
  dashboard:
    enabled: false
    labels:
      grafana_dashboard: "1"
