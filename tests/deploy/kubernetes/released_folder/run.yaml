# Written by `matchcover kubernetes`, which will replace this file if it is run here again.
apiVersion: v1
kind: Service
metadata:
  name: matchcover-fac40b87-nodes
  labels:
    app.kubernetes.io/name: matchcover
    app.kubernetes.io/instance: matchcover-fac40b87
spec:
  clusterIP: None
  publishNotReadyAddresses: true
  selector:
    app.kubernetes.io/instance: matchcover-fac40b87
    app.kubernetes.io/component: node
---
apiVersion: v1
kind: ConfigMap
metadata:
  name: matchcover-fac40b87
  labels:
    app.kubernetes.io/name: matchcover
    app.kubernetes.io/instance: matchcover-fac40b87
binaryData:
  archive: UEsDBC0AAAAIAAAAIQAWWGXU//////////8OABQAam9iL2dyYXBoLmpzb24BABAA7QIAAAAAAADZAAAAAAAAAJ2RvQ6CMBCA9z5F05kBY9TopoOTJs7+DA09oJEfc23jQHh3S0TgwgBxvLvv7trvKqE0QmRBiR2PZWYg4CJ3mdUJylc6SP7iqg4YF0WpwPjoxjivhG66xT43FlDJXHj8DTpJrU+vG75jDoCZLgiwIsARZfGMHVrCbAlzKgtV0iGLBSHOOpMUWJL6RaI2pL4h9evdhWEcoY5SuiasGX80AkAlAwGmdBjBSIKVmIAd/LtdMon3FuZ2tE5GeC981nSiv+/4+ppLD+2NevrjTY7vrvgPSR7hj8Zq9gFQSwMELQAAAAgAAAAhACAtw2z//////////xgAFABhdHRhY2htZW50cy9yZXF1aXJlLmpzb24BABAACQAAAAAAAAALAAAAAAAAAItWCkgsyixWigUAUEsDBC0AAAAIAAAAIQBrFt9r//////////8VABQAYXR0YWNobWVudHMvZnJvbS5qc29uAQAQABMAAAAAAAAAFQAAAAAAAACLVnJKLcrJzFPSUVDyzcxJzFOKBQBQSwECLQMtAAAACAAAACEAFlhl1NkAAADtAgAADgAAAAAAAAAAAAAAgAEAAAAAam9iL2dyYXBoLmpzb25QSwECLQMtAAAACAAAACEAIC3DbAsAAAAJAAAAGAAAAAAAAAAAAAAAgAEZAQAAYXR0YWNobWVudHMvcmVxdWlyZS5qc29uUEsBAi0DLQAAAAgAAAAhAGsW32sVAAAAEwAAABUAAAAAAAAAAAAAAIABbgEAAGF0dGFjaG1lbnRzL2Zyb20uanNvblBLBQYAAAAAAwADAMUAAADKAQAAAAA=
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: matchcover-fac40b87
  labels:
    app.kubernetes.io/name: matchcover
    app.kubernetes.io/instance: matchcover-fac40b87
spec:
  podSelector:
    matchLabels:
      app.kubernetes.io/instance: matchcover-fac40b87
  ingress:
  - from:
    - podSelector:
        matchLabels:
          app.kubernetes.io/instance: matchcover-fac40b87
---
apiVersion: v1
kind: Service
metadata:
  name: matchcover-fac40b87
  labels:
    app.kubernetes.io/name: matchcover
    app.kubernetes.io/instance: matchcover-fac40b87
spec:
  ports:
  - name: join
    port: 7411
  - name: token
    port: 7412
  selector:
    app.kubernetes.io/instance: matchcover-fac40b87
    app.kubernetes.io/component: coordinator
---
apiVersion: batch/v1
kind: Job
metadata:
  name: matchcover-fac40b87-coordinator
  labels:
    app.kubernetes.io/name: matchcover
    app.kubernetes.io/instance: matchcover-fac40b87
spec:
  backoffLimit: 3
  template:
    metadata:
      labels:
        app.kubernetes.io/name: matchcover
        app.kubernetes.io/instance: matchcover-fac40b87
        app.kubernetes.io/component: coordinator
    spec:
      containers:
      - name: coordinator
        image: matchcover
        imagePullPolicy: IfNotPresent
        command:
        - python
        - -m
        - matchcover.deploy.kubernetes.pod
        - attend
        - inf
        - matchcover
        - coordinator
        - /job/graph.json
        - --listen=0.0.0.0:7411
        - --seed=11
        - --algorithm=gkp
        - --refine=auto
        - --workers=2
        - --require=@/attachments/require.json
        - --from=/attachments/from.json
        - --patience=120
        - --output=/results/result.json
        env:
        - name: MATCHCOVER_TOKEN
          valueFrom:
            secretKeyRef:
              name: matchcover-fac40b87
              key: token
              optional: true
        - name: MATCHCOVER_JOB_ID
          valueFrom:
            fieldRef:
              fieldPath: metadata.labels['batch.kubernetes.io/controller-uid']
        - name: MATCHCOVER_RUN
          value: matchcover-fac40b87
        resources:
          requests:
            cpu: 10m
            memory: 80Mi
          limits:
            memory: 512Mi
        securityContext:
          allowPrivilegeEscalation: false
          capabilities:
            drop:
            - ALL
        volumeMounts:
        - name: job
          mountPath: /job
        - name: attachments
          mountPath: /attachments
        - name: results
          mountPath: /results
        - name: given
          mountPath: /given
      restartPolicy: Never
      terminationGracePeriodSeconds: 2
      automountServiceAccountToken: false
      enableServiceLinks: false
      shareProcessNamespace: true
      securityContext:
        runAsNonRoot: true
        seccompProfile:
          type: RuntimeDefault
      volumes:
      - name: job
        emptyDir: {}
      - name: attachments
        emptyDir: {}
      - name: results
        emptyDir: {}
      - name: given
        configMap:
          name: matchcover-fac40b87
          items:
          - key: archive
            path: job.zip
      hostname: matchcover-fac40b87
  podFailurePolicy:
    rules:
    - action: Ignore
      onPodConditions:
      - type: DisruptionTarget
        status: 'True'
    - action: Ignore
      onExitCodes:
        operator: In
        values:
        - 130
        - 143
    - action: FailJob
      onExitCodes:
        operator: In
        values:
        - 1
        - 2
---
apiVersion: batch/v1
kind: Job
metadata:
  name: matchcover-fac40b87-nodes
  labels:
    app.kubernetes.io/name: matchcover
    app.kubernetes.io/instance: matchcover-fac40b87
spec:
  completionMode: Indexed
  completions: 2
  parallelism: 2
  backoffLimitPerIndex: 3
  podFailurePolicy:
    rules:
    - action: Ignore
      onPodConditions:
      - type: DisruptionTarget
        status: 'True'
    - action: Ignore
      onExitCodes:
        operator: In
        values:
        - 130
        - 143
    - action: FailIndex
      onExitCodes:
        operator: In
        values:
        - 1
        - 2
  template:
    metadata:
      labels:
        app.kubernetes.io/name: matchcover
        app.kubernetes.io/instance: matchcover-fac40b87
        app.kubernetes.io/component: node
    spec:
      containers:
      - name: node
        image: matchcover
        imagePullPolicy: IfNotPresent
        command:
        - python
        - -m
        - matchcover.deploy.kubernetes.tokens
        - python
        - -m
        - matchcover.nodes
        - --join=matchcover-fac40b87:7411
        - --supervised
        - --timeout=3600
        - --allow=/job
        - --block=$(JOB_COMPLETION_INDEX)
        env:
        - name: MATCHCOVER_TOKEN
          valueFrom:
            secretKeyRef:
              name: matchcover-fac40b87
              key: token
              optional: true
        - name: MATCHCOVER_RUN
          value: matchcover-fac40b87
        resources:
          requests:
            cpu: 10m
            memory: 32Mi
          limits:
            memory: 512Mi
        securityContext:
          allowPrivilegeEscalation: false
          capabilities:
            drop:
            - ALL
      restartPolicy: Never
      terminationGracePeriodSeconds: 2
      automountServiceAccountToken: false
      enableServiceLinks: false
      shareProcessNamespace: true
      securityContext:
        runAsNonRoot: true
        seccompProfile:
          type: RuntimeDefault
      subdomain: matchcover-fac40b87-nodes
