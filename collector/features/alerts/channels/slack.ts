import type { ChannelOf } from '../../../base/config/alert-channels.ts'
import { clip } from '../../../base/text.ts'
import { factsOf } from '../model/notification.ts'
import { defuse } from '../model/text.ts'
import { post, type Channel } from './channel.ts'

// Slack refuses a block with more.
const HEADER_LENGTH = 150
const SECTION_LENGTH = 3000

function plain(text: string, length: number): object {
  return { type: 'plain_text', text: clip(text, length), emoji: false }
}

/** An incoming webhook. Strangers' text goes only where Slack reads no markup. */
export function slackChannel({ url, headers }: ChannelOf<'slack'>): Channel {
  return {
    send(notification, signal) {
      const facts = factsOf(notification).map(([label, value]) => `${label}: ${defuse(value)}`)
      const link = notification.url.length < SECTION_LENGTH - 100 ? `<${notification.url}|Open in didtrace>` : undefined
      const message = {
        text: notification.title.replaceAll('&', '&amp;'),
        mrkdwn: false,
        unfurl_links: false,
        unfurl_media: false,
        blocks: [
          { type: 'header', text: plain(notification.title, HEADER_LENGTH) },
          { type: 'section', text: plain(facts.join('\n'), SECTION_LENGTH) },
          ...(link ? [{ type: 'section', text: { type: 'mrkdwn', text: link, verbatim: true } }] : []),
        ],
      }
      return post(url, headers, JSON.stringify(message), signal)
    },
  }
}
