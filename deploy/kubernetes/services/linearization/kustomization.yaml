resources: [../../autoscaling]
nameSuffix: -linearization
labels: [{ pairs: { app.kubernetes.io/component: linearization }, includeSelectors: true }]
