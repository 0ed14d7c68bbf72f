# Thin devices outside the cluster reach MQTT over TLS, at mqtt.example.com:8883. NATS itself stays inside.
nats:
  tls:
    enabled: true
    extraHosts: [mqtt.example.com]
  mqtt:
    enabled: true
    service:
      type: LoadBalancer
