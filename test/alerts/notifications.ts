import { configFileSchema } from '../../collector/base/config/config.ts'
import type { Channel } from '../../collector/features/alerts/channels/channel.ts'
import { createChannels, sendOne } from '../../collector/features/alerts/channels/channels.ts'
import {
  notificationOf,
  sampleNotification,
  type Notification,
} from '../../collector/features/alerts/model/notification.ts'

export const MARKUP =
  '<!channel> @here <b>x</b> [click](https://evil.example) `x`\r\nBcc: eve@evil.example\r\n.\r\n\u202e'

export function notification(text: string, reason: Notification['reason'] = 'opened'): Notification {
  const { alert } = sampleNotification('', Date.now())
  const samples = alert.samples
    .slice(0, 1)
    .map((sample) => ({ ...sample, threadId: 'a|b> c)', messageType: text, route: ['alice', text], text }))
  const described = {
    ...alert,
    id: 'a1',
    handler: text,
    cause: text,
    samples,
    state: 'firing' as const,
    deliveries: [],
  }
  return notificationOf(described, { id: 'n1', reason }, 'https://trace.example/ops')
}

export async function send(
  channel: object,
  what = notification('locked'),
  signal = AbortSignal.timeout(30_000),
): Promise<unknown> {
  const config = configFileSchema.parse({ alerts: { channels: [{ name: 'ops', ...channel }] } })
  return sendOne(createChannels(config).get('ops') as Channel, what, { signal })
}
