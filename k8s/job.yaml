# Submits a problem from a ConfigMap to the release `dcop` in the same namespace, and prints the result.
#
#   kubectl create configmap problem --from-file=problem.yaml=examples/smart-home.yaml
#   kubectl apply -f k8s/job.yaml
#   kubectl wait --for=condition=Complete job/solve && kubectl logs job/solve
apiVersion: batch/v1
kind: Job
metadata:
  name: solve
spec:
  # Wrong usage, an infeasible problem and a limit that was reached would only come again.
  podFailurePolicy:
    rules:
      - action: FailJob
        onExitCodes: {operator: In, values: [2, 3, 4]}
  template:
    metadata:
      labels:
        # The chart's NetworkPolicy lets pods with this label reach NATS.
        dcop-cecdpop-client: "true"
    spec:
      restartPolicy: Never
      automountServiceAccountToken: false
      securityContext:
        runAsNonRoot: true
        seccompProfile: {type: RuntimeDefault}
      containers:
        - name: submit
          image: cecdpop:0.1.0
          args: [submit, /problem/problem.yaml, --json, --run=from-job, --connect-wait=5m]
          env:
            - {name: NATS_URL, value: "nats://dcop-cecdpop-nats:4222"}
            - name: NATS_USER
              valueFrom:
                secretKeyRef: {name: dcop-cecdpop-auth, key: user}
            - name: NATS_PASSWORD
              valueFrom:
                secretKeyRef: {name: dcop-cecdpop-auth, key: password}
          resources:
            requests: {cpu: 50m, memory: 64Mi}
            limits: {memory: 512Mi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: problem, mountPath: /problem, readOnly: true}
      volumes:
        - name: problem
          configMap: {name: problem}
