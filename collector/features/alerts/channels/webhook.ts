import { createHmac } from 'node:crypto'
import type { ChannelOf } from '../../../base/config/alert-channels.ts'
import { messageOf } from '../model/message.ts'
import type { Notification } from '../model/notification.ts'
import type { Channel } from './channel.ts'
import { chatServiceAt } from './chat-urls.ts'
import { checkAnswer, postJson } from './http.ts'
import { teamsBody } from './teams.ts'

const BASE64_PREFIX = 'whsec_'

/** A workflow's URL doesn't say whether Teams made it or its owner's flow reads the notification, so it gets both. */
export function webhookBody(url: string, notification: Notification): object {
  return chatServiceAt(url) === 'workflow' ? { ...notification, ...teamsBody(messageOf(notification)) } : notification
}

/** Posts the notification as JSON, with the headers and signature of Standard Webhooks (standardwebhooks.com). */
export function webhookChannel({ url, headers, secret }: ChannelOf<'webhook'>): Channel {
  const key = secret?.startsWith(BASE64_PREFIX) ? Buffer.from(secret.slice(BASE64_PREFIX.length), 'base64') : secret
  return {
    readers: 'programs',
    async send(notification, { signal }) {
      const body = JSON.stringify(webhookBody(url, notification))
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
