# Prefect speaks plain HTTP, so only the stack's own pods reach it. The services have TLS and a token.
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata: { name: gridmodes-prefect }
spec:
  podSelector: { matchLabels: { app.kubernetes.io/component: prefect } }
  ingress:
    - from: [{ podSelector: { matchLabels: { app.kubernetes.io/name: gridmodes } } }]
      ports: [{ port: 4200 }]
