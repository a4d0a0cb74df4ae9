apiVersion: autoscaling/v2
kind: HorizontalPodAutoscaler
metadata: { name: gridmodes }
spec:
  scaleTargetRef: { apiVersion: apps/v1, kind: Deployment, name: gridmodes }
  minReplicas: 1
  maxReplicas: 8
  metrics:
    - type: Resource
      resource: { name: cpu, target: { type: Utilization, averageUtilization: 70 } }
  behavior:
    scaleDown: { stabilizationWindowSeconds: 600 } # a replica that is removed loses the stage that it computes
