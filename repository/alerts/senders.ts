// Reads what Alertmanager, Grafana, Uptime Kuma and scripts send.
import * as z from "zod";
import { type Alert, alertOf, linksOf, SEVERITIES, severityOf } from "./alert.ts";

const RESOLVED = /^(resolved|recovered|ok|up|closed)$/i;
// Labels that the message shows in another way, and Grafana's own.
const HIDDEN_LABEL = /^(alertname|severity|instance|grafana_folder|__.*)$/;

/** Senders write `null`, or another type, for what they do not have. That must not cost anyone an alert. */
export const optionalText = z
  .union([z.string(), z.number().transform(String)])
  .optional()
  .catch(undefined);

const labels = z.record(z.string(), z.coerce.string()).catch({});
const status = z.enum(["firing", "resolved"]);
const member = z.object({
  status,
  labels,
  annotations: labels,
  values: z.record(z.string(), z.number()).catch({}),
  fingerprint: optionalText,
  startsAt: optionalText,
  generatorURL: optionalText,
  silenceURL: optionalText,
  dashboardURL: optionalText,
  panelURL: optionalText,
});
type Member = z.output<typeof member>;

/** Alertmanager and Grafana send a group of alerts, which is one message. */
export const group = z
  .object({ status, groupKey: optionalText, truncatedAlerts: z.number().catch(0), alerts: z.array(member).min(1) })
  .transform(({ status, groupKey, truncatedAlerts, alerts }) => {
    const shown = alerts.filter((alert) => alert.status === status);
    const [first] = shown;
    const title = [...new Set(shown.map(({ labels }) => labels.alertname ?? "Alert"))].join(", ") || "Alert";
    const severities = shown.map(({ labels }) => severityOf(labels.severity));
    const differing = new Set(
      shown.flatMap(({ labels }) => Object.keys(labels).filter((name) => labels[name] !== first?.labels[name])),
    );
    return alertOf({
      key: groupKey ?? title,
      status,
      title,
      // One that has no severity may be the worst of them.
      severity: (["critical", undefined, ...SEVERITIES.toReversed()] as const).find((one) => severities.includes(one)),
      lines: shown.map((alert) => lineOf(alert, differing)).filter(Boolean),
      more: truncatedAlerts,
      links: linksOf({
        source: first?.generatorURL,
        dashboard: first?.panelURL || first?.dashboardURL,
        runbook: first?.annotations.runbook_url,
        silence: first?.silenceURL,
      }),
      // With its start, since a sender that reports no resolutions gives the same fingerprint for the next outage.
      members: shown.map(({ fingerprint, labels, startsAt }) => `${startsAt} ${fingerprint ?? JSON.stringify(labels)}`),
    });
  });

function lineOf({ labels, annotations, values }: Member, differing: Set<string>): string {
  const measured = Object.entries(values).map(([name, value]) => `${name}=${Number(value.toPrecision(6))}`);
  const what = annotations.summary ?? annotations.description ?? annotations.message ?? measured.join(" ");
  const telling = Object.entries(labels)
    .filter(([name]) => !HIDDEN_LABEL.test(name) && (differing.has(name) || !(what || labels.instance)))
    .map(([name, value]) => `${name}=${value}`);
  const where = [differing.has("alertname") && labels.alertname, labels.instance, ...telling];
  return [where.filter(Boolean).join(" "), what].filter(Boolean).join(": ");
}

// The others are pending and maintenance.
const KUMA_STATUSES: Record<number, Alert["status"]> = { 0: "firing", 1: "ok" };

/** Uptime Kuma sends no heartbeat with its test message, or with its warning of a certificate. */
export const uptimeKuma = z
  .object({
    msg: z.string().min(1),
    heartbeat: z.object({ status: z.number(), msg: optionalText }).nullable(),
    monitor: z.object({ id: optionalText, name: z.string(), url: optionalText }).nullable(),
  })
  .transform(({ msg, heartbeat, monitor }) => {
    const status = heartbeat && KUMA_STATUSES[heartbeat.status];
    if (!status || !monitor) return alertOf({ status: "news", title: msg });
    return alertOf({
      key: `monitor ${monitor.id ?? monitor.name}`,
      status,
      title: monitor.name,
      lines: heartbeat.msg ? [heartbeat.msg] : [],
      links: linksOf({ source: monitor.url }),
    });
  });

/** Takes off what Grafana and Alertmanager put before a title, such as "[FIRING:2]", which differs in the resolution. */
export function splitTitle(whole: string): { title: string; status: "firing" | "resolved" | undefined } {
  const [, word, title] = /^\[(firing|alerting|resolved|ok)\b[^\]]*\]\s*(\S.*)/is.exec(whole) ?? [];
  if (!word || !title) return { title: whole, status: undefined };
  return { title, status: RESOLVED.test(word) ? "resolved" : "firing" };
}

/** A script's own JSON, and what a template makes. `message` and `state` are Grafana's names. */
export const plain = z
  .object({
    title: z.string().trim().min(1),
    text: optionalText,
    message: optionalText,
    status: optionalText,
    state: optionalText,
    severity: optionalText,
    id: optionalText,
    url: optionalText,
  })
  .transform(({ title: whole, message = "", text = message, state, status = state, severity, id, url }) => {
    const { title, status: inTitle } = splitTitle(whole);
    return alertOf({
      key: id ? `id ${id}` : title,
      status: RESOLVED.test(status ?? inTitle ?? "") ? "resolved" : "firing",
      title,
      severity: severityOf(severity),
      lines: text ? text.split("\n") : [],
      links: linksOf({ source: url }),
      members: id ? [] : [text],
      isPartial: !id,
    });
  });
