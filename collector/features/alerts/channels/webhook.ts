import { createHmac } from 'node:crypto'
import type { ChannelOf } from '../../../base/config/alert-channels.ts'
import type { Channel } from './channel.ts'
import { checkAnswer, postJson } from './http.ts'

const BASE64_PREFIX = 'whsec_'

/** Posts the notification as JSON, with the headers and signature of Standard Webhooks (standardwebhooks.com). */
export function webhookChannel({ url, headers, secret }: ChannelOf<'webhook'>): Channel {
  const key = secret?.startsWith(BASE64_PREFIX) ? Buffer.from(secret.slice(BASE64_PREFIX.length), 'base64') : secret
  return {
    readers: 'programs',
    async send(notification, { signal }) {
      const body = JSON.stringify(notification)
      const timestamp = String(Math.floor(Date.now() / 1000))
      const signature =
        key && createHmac('sha256', key).update(`${notification.id}.${timestamp}.${body}`).digest('base64')
      const ownHeaders = {
        'webhook-id': notification.id,
        'webhook-timestamp': timestamp,
        ...(signature && { 'webhook-signature': `v1,${signature}` }),
      }
      checkAnswer(await postJson(url, { headers: { ...headers, ...ownHeaders }, body, signal }))
    },
  }
}
