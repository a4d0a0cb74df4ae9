# A service whose replicas follow its load.
resources: [../service, autoscaler.yaml]
