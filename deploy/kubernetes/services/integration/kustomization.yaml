resources: [../../autoscaling]
nameSuffix: -integration
labels: [{ pairs: { app.kubernetes.io/component: integration }, includeSelectors: true }]
