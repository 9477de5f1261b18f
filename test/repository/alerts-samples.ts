// Payloads in the shapes that each sender's documentation or source gives.

export const member = (instance, { status = "firing", labels = {}, ...more } = {}) => ({
  status,
  labels: { alertname: "DiskFull", instance, job: "node", severity: "critical", ...labels },
  annotations: { summary: "98% used" },
  startsAt: "2031-03-05T09:00:00Z",
  endsAt: status === "firing" ? "0001-01-01T00:00:00Z" : "2031-03-05T09:30:00Z",
  generatorURL: "",
  fingerprint: `f-${instance}`,
  ...more,
});

export const alertmanager = (alerts, name = "DiskFull") => ({
  version: "4",
  groupKey: `{}:{alertname="${name}"}`,
  truncatedAlerts: 0,
  status: alerts.some(({ status }) => status === "firing") ? "firing" : "resolved",
  receiver: "matrix",
  groupLabels: { alertname: name },
  commonLabels: { alertname: name },
  commonAnnotations: {},
  externalURL: "http://alertmanager.example:9093",
  alerts,
});

export const grafana = (status) => ({
  receiver: "Matrix",
  status,
  orgId: 1,
  alerts: [
    {
      status,
      labels: { alertname: "Slow checkout", grafana_folder: "Shop" },
      annotations: {},
      startsAt: "2031-03-05T10:00:00+01:00",
      endsAt: "0001-01-01T00:00:00Z",
      generatorURL: "https://grafana.example/alerting/grafana/a1/view",
      fingerprint: "77aa01",
      silenceURL: "https://grafana.example/alerting/silence/new?matcher=a1",
      dashboardURL: "",
      panelURL: "",
      values: status === "firing" ? { B: 2.3456789012 } : null,
    },
  ],
  groupLabels: { alertname: "Slow checkout" },
  commonLabels: { alertname: "Slow checkout", grafana_folder: "Shop" },
  commonAnnotations: {},
  version: "1",
  groupKey: '{}/{}:{alertname="Slow checkout"}',
  truncatedAlerts: 0,
  title: `[${status === "firing" ? "FIRING:1" : "RESOLVED"}] Slow checkout (Shop)`,
  state: status === "firing" ? "alerting" : "ok",
  message: `**${status}**`,
});

export const uptimeKuma = (status, msg, url = "https://shop.example") => ({
  heartbeat: { monitorID: 3, status, time: "2031-03-05 09:00:00.120", msg, important: true, duration: 60 },
  monitor: { id: 3, name: "Shop", type: "http", url, hostname: null },
  msg: `[Shop] [${status ? "✅ Up" : "🔴 Down"}] ${msg}`,
});
