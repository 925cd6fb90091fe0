import { formatTime } from '../../../../protocol/time.ts'
import type { ChannelOf } from '../../../base/config/alert-channels.ts'
import { factsOf, type Notification } from '../model/notification.ts'
import { defuse } from '../model/text.ts'
import { post, type Channel } from './channel.ts'

const KEEP_ALIVE_MS = 60_000
// Long enough to outlast a restart of the collector.
const VALID_MS = 15 * 60_000

// Alertmanager's templates pass labels and annotations on to chat services unescaped.
function postable(notification: Notification): object {
  const { alert, state, reason, title, url } = notification
  const validMs = reason === 'test' ? KEEP_ALIVE_MS : VALID_MS
  return {
    labels: {
      alertname: alert.rule,
      service: 'didtrace',
      severity: alert.severity,
      alert_id: alert.id,
      ...(alert.handler && { handler: defuse(alert.handler) }),
      ...(alert.group && { group: alert.group.split('*').map(defuse).join('*') }),
      ...(alert.endpoint && { endpoint: defuse(alert.endpoint) }),
    },
    annotations: {
      summary: title.replace(/^\[\w+\] /, ''),
      description: factsOf(notification)
        .map(([label, value]) => `${label}: ${defuse(value)}`)
        .join('\n'),
    },
    startsAt: alert.openedAt,
    endsAt: formatTime(Date.now() + (state === 'firing' ? validMs : 0)),
    generatorURL: url,
  }
}

/** Alertmanager keeps alerts only in memory and only until their end, so firing ones are posted again and again. */
export function alertmanagerChannel({ url, headers }: ChannelOf<'alertmanager'>): Channel {
  const target = new URL(url)
  target.pathname = target.pathname.replace(/(\/api\/v2\/alerts)?\/?$/, '/api/v2/alerts')
  const sendAll = (notifications: Notification[], signal: AbortSignal): Promise<void> =>
    post(target, headers, JSON.stringify(notifications.map(postable)), signal)
  return {
    send: (notification, signal) => sendAll([notification], signal),
    keepAlive: { intervalMs: KEEP_ALIVE_MS, send: sendAll },
  }
}
