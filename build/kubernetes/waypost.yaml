# Two primaries, for an etcd that is there already, and dnsdist in front. See docs/cluster.md.
apiVersion: v1
kind: ConfigMap
metadata: {name: waypost}
data:
  Corefile: |
    example.org:1053 {
        express
        errors
        prometheus :9153
        health :8080 {
            lameduck 3s
        }
        ready :8181 {
            monitor continuously
        }
        tsig {
            secrets /run/waypost/update.key
            require AXFR IXFR
        }
        dynupdate {
            file /etc/waypost/example.org.zone
            database example.org.db
            allow update-key. * *
            reload 5s
            sign keys
            etcd {$ETCD_ENDPOINTS}
            etcd_secret /run/waypost/etcd.secret
        }
        transfer {
            to *
        }
    }
  example.org.zone: |
    $TTL 300
    @  SOA ns.example.org. hostmaster.example.org. 1 3600 600 1209600 60
    @  NS  ns.example.org.
    ns A   192.0.2.53
---
apiVersion: apps/v1
kind: StatefulSet
metadata: {name: waypost}
spec:
  serviceName: waypost
  replicas: 2
  podManagementPolicy: Parallel
  selector: {matchLabels: {app: waypost}}
  template:
    metadata:
      labels: {app: waypost}
      annotations: {prometheus.io/scrape: "true", prometheus.io/port: "9153"}
    spec:
      automountServiceAccountToken: false
      securityContext: {runAsNonRoot: true, runAsUser: 65532, fsGroup: 65532, seccompProfile: {type: RuntimeDefault}}
      topologySpreadConstraints:
        - {maxSkew: 1, topologyKey: kubernetes.io/hostname, whenUnsatisfiable: ScheduleAnyway, labelSelector: {matchLabels: {app: waypost}}}
      containers:
        - name: waypost
          image: waypost
          imagePullPolicy: IfNotPresent
          env:
            - {name: ETCD_ENDPOINTS, value: "etcd-0.etcd,etcd-1.etcd,etcd-2.etcd"}
          ports:
            - {name: dns, containerPort: 1053, protocol: UDP}
            - {name: dns-tcp, containerPort: 1053}
            - {name: metrics, containerPort: 9153}
          # A large zone takes a while to load.
          startupProbe: {httpGet: {path: /health, port: 8080}, periodSeconds: 2, failureThreshold: 300}
          livenessProbe: {httpGet: {path: /health, port: 8080}}
          # This paces rolling restarts. It takes no pod away from dnsdist, which checks for itself.
          readinessProbe: {httpGet: {path: /ready, port: 8181}, periodSeconds: 2}
          resources: {requests: {cpu: 500m, memory: 1Gi}}
          securityContext: {allowPrivilegeEscalation: false, readOnlyRootFilesystem: true, capabilities: {drop: [ALL]}}
          volumeMounts:
            - {name: data, mountPath: /data}
            - {name: config, mountPath: /etc/waypost, readOnly: true}
            - {name: secrets, mountPath: /run/waypost, readOnly: true}
      volumes:
        - {name: config, configMap: {name: waypost}}
        - {name: secrets, secret: {secretName: waypost}}
  volumeClaimTemplates:
    - metadata: {name: data}
      spec: {accessModes: [ReadWriteOnce], resources: {requests: {storage: 5Gi}}}
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata: {name: waypost}
spec: {maxUnavailable: 1, selector: {matchLabels: {app: waypost}}}
---
apiVersion: v1
kind: Service
metadata: {name: waypost}
spec:
  clusterIP: None
  selector: {app: waypost}
  ports: [{name: metrics, port: 9153}]
---
# dnsdist needs a fixed address for each primary, ready or not.
apiVersion: v1
kind: Service
metadata: {name: waypost-0}
spec:
  publishNotReadyAddresses: true
  selector: {statefulset.kubernetes.io/pod-name: waypost-0}
  ports: [{name: dns, port: 53, targetPort: 1053, protocol: UDP}, {name: dns-tcp, port: 53, targetPort: 1053}]
---
apiVersion: v1
kind: Service
metadata: {name: waypost-1}
spec:
  publishNotReadyAddresses: true
  selector: {statefulset.kubernetes.io/pod-name: waypost-1}
  ports: [{name: dns, port: 53, targetPort: 1053, protocol: UDP}, {name: dns-tcp, port: 53, targetPort: 1053}]
---
apiVersion: apps/v1
kind: Deployment
metadata: {name: dnsdist}
spec:
  replicas: 2
  selector: {matchLabels: {app: dnsdist}}
  template:
    metadata: {labels: {app: dnsdist}}
    spec:
      automountServiceAccountToken: false
      securityContext: {runAsNonRoot: true, runAsUser: 65532, seccompProfile: {type: RuntimeDefault}}
      containers:
        - name: dnsdist
          image: waypost-dnsdist
          imagePullPolicy: IfNotPresent
          args: [--supervised, --disable-syslog, --config, /etc/dnsdist/dnsdist.conf]
          env:
            - {name: ZONE, value: example.org.}
            - {name: PRIMARIES, value: "$(WAYPOST_0_SERVICE_HOST) $(WAYPOST_1_SERVICE_HOST)"}
          readinessProbe: {tcpSocket: {port: 1053}}
          securityContext: {allowPrivilegeEscalation: false, readOnlyRootFilesystem: true, capabilities: {drop: [ALL]}}
          volumeMounts: [{name: config, mountPath: /etc/dnsdist, readOnly: true}]
      volumes: [{name: config, configMap: {name: dnsdist}}]
---
apiVersion: v1
kind: Service
metadata: {name: dns}
spec:
  type: LoadBalancer
  selector: {app: dnsdist}
  ports: [{name: dns, port: 53, targetPort: 1053, protocol: UDP}, {name: dns-tcp, port: 53, targetPort: 1053}]
