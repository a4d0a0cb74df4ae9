apiVersion: apps/v1
kind: Deployment
metadata: { name: gridmodes-prefect }
spec:
  replicas: 1 # its events pass through memory
  strategy: { type: Recreate }
  selector: { matchLabels: { app.kubernetes.io/component: prefect } }
  template:
    metadata: { labels: { app.kubernetes.io/component: prefect } }
    spec:
      containers:
        - name: main
          image: gridmodes
          command: [prefect, server, start, --host, 0.0.0.0, --analytics-off]
          env:
            - name: PREFECT_SERVER_DATABASE_CONNECTION_URL
              valueFrom: { secretKeyRef: { name: gridmodes, key: PREFECT_SERVER_DATABASE_CONNECTION_URL } }
            - name: PREFECT_SERVER_API_AUTH_STRING
              valueFrom: { secretKeyRef: { name: gridmodes, key: PREFECT_API_AUTH_STRING } }
          ports: [{ name: http, containerPort: 4200 }]
          startupProbe: { httpGet: { path: /api/health, port: http }, periodSeconds: 2, failureThreshold: 150 }
          readinessProbe: { httpGet: { path: /api/ready, port: http }, timeoutSeconds: 5 }
          livenessProbe: { httpGet: { path: /api/health, port: http }, timeoutSeconds: 5, failureThreshold: 6 }
          resources:
            requests: { cpu: 250m, memory: 512Mi }
            limits: { cpu: "2", memory: 2Gi }
---
apiVersion: v1
kind: Service
metadata: { name: gridmodes-prefect }
spec:
  selector: { app.kubernetes.io/component: prefect }
  ports: [{ name: http, port: 4200 }]
