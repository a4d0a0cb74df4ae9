resources: [../../autoscaling]
nameSuffix: -eigen
labels: [{ pairs: { app.kubernetes.io/component: eigen }, includeSelectors: true }]
