import { formatTime } from '../../../../protocol/time.ts'
import { chatText, messageOf } from '../model/message.ts'
import type { Notification } from '../model/notification.ts'
import type { Attempt, Channel } from './channel.ts'
import { checkAnswer, postJson } from './http.ts'

const KEEP_ALIVE_MS = 60_000
// Long enough to outlast a restart of the collector.
const VALID_MS = 15 * 60_000
// Alertmanager ignores an end that is still to come by its own clock.
const CLOCK_MARGIN_MS = 10_000

// Routes and silences match on labels, so those hold names as they are. Templates show annotations unescaped.
function postable(notification: Notification): object {
  const { alert, state, reason, title, url } = notification
  const validMs = reason === 'test' ? KEEP_ALIVE_MS : VALID_MS
  const openedMs = Date.parse(alert.openedAt)
  const endMs = state === 'firing' ? Math.max(Date.now(), openedMs) + validMs : Date.now() - CLOCK_MARGIN_MS
  return {
    labels: {
      alertname: alert.rule,
      service: 'didtrace',
      severity: alert.severity,
      alert_id: alert.id,
      ...(alert.handler && { handler: alert.handler }),
      ...(alert.group && { group: alert.group }),
      ...(alert.endpoint && { endpoint: alert.endpoint }),
    },
    annotations: {
      summary: title.replace(/^\[\w+\] /, ''),
      description: chatText(messageOf(notification), Infinity),
      ...(notification.problemUrl && { problem_url: notification.problemUrl }),
    },
    // Alertmanager refuses an alert that ends before it starts.
    startsAt: formatTime(Math.min(openedMs, endMs)),
    endsAt: formatTime(endMs),
    generatorURL: url,
  }
}

/** Alertmanager keeps alerts only in memory and only until their end, so firing ones are posted again and again. */
export function alertmanagerChannel(url: string, headers: Record<string, string>): Channel {
  const target = new URL(url)
  target.pathname = target.pathname.replace(/(\/api\/v2\/alerts)?\/?$/, '/api/v2/alerts')
  const sendAll = async (notifications: Notification[], { signal }: Attempt): Promise<void> =>
    checkAnswer(await postJson(target, { headers, body: JSON.stringify(notifications.map(postable)), signal }))
  return {
    readers: 'programs',
    send: (notification, attempt) => sendAll([notification], attempt),
    keepAlive: { intervalMs: KEEP_ALIVE_MS, send: sendAll },
  }
}
