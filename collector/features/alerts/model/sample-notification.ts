import { randomBytes } from 'node:crypto'
import { isoTime } from './alert-record.ts'
import { notificationOf, type Notification } from './notification.ts'

/** What `didtrace alerts test` sends. */
export function sampleNotification(baseUrl: string): Notification {
  const id = randomBytes(10).toString('hex')
  const now = isoTime(Date.now())
  const cause = 'a test of this channel; nothing is wrong'
  const messageType = 'https://didcomm.org/trust_ping/1.0/ping'
  return notificationOf(
    {
      id,
      rule: 'test',
      severity: 'info',
      state: 'firing',
      handler: 'didtrace',
      cause,
      count: 1,
      openedAt: now,
      lastSeenAt: now,
      resolvedAt: null,
      resolution: null,
      samples: [{ threadId: null, messageId: null, messageType, route: ['didtrace'], text: `ERR (${cause})`, at: now }],
      deliveries: [],
    },
    { id, reason: 'test' },
    baseUrl,
  )
}
