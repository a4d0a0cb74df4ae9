resources: [../../autoscaling]
nameSuffix: -participation
labels: [{ pairs: { app.kubernetes.io/component: participation }, includeSelectors: true }]
