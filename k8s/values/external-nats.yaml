# Only workers, on a NATS that you run. First:
#   kubectl create secret generic nats-login --from-file=nats.creds
#   kubectl create secret generic nats-ca --from-file=ca.crt
nats:
  enabled: false
externalNats:
  url: tls://nats.messaging.svc:4222
  auth: creds
  existingSecret: nats-login
  tls:
    caSecret: nats-ca
