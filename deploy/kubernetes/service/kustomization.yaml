# What every gRPC service has. A folder of ../services names it through a label.
resources: [deployment.yaml, service.yaml]
