import { askedPauseMs } from '../../../base/backoff.ts'
import type { ChannelOf } from '../../../base/config/alert-channels.ts'
import type { Answer } from '../../../base/post.ts'
import { clip } from '../../../base/text.ts'
import { chatLink, chatText, type Message } from '../model/message.ts'
import type { Channel } from './channel.ts'
import { checkAnswer, postJson, type Reading } from './http.ts'

// Discord refuses an embed with more.
const TITLE_LENGTH = 256
const DESCRIPTION_LENGTH = 4096
const COLORS = { firing: 0xd0_34_2c, resolved: 0x2e_8b_57 }

/** By the `code` in Discord's answer. */
const REFUSALS: Record<number, Reading> = {
  // Discord restricts an address that goes on posting to a deleted webhook.
  10015: {
    kind: 'setup',
    advice: 'Discord has no such webhook, so make a new one and restart',
    retryAfterMs: Infinity,
  },
  50027: { kind: 'setup', advice: "the webhook's token is wrong, so copy its URL again" },
  220001: { kind: 'setup', advice: "the channel is a forum, so add ?thread_id= with a post's id to the URL" },
}

function embedOf(message: Message): object {
  // Discord reads no Markdown in a block of code, and the text has no backtick to end one.
  const problemLink = message.problemUrl ? `  [Its problem](${message.problemUrl})` : ''
  const describe = (text: string): string =>
    `\`\`\`\n${text}\n\`\`\`\n[Open in didtrace](${chatLink(message)})${problemLink}`
  return {
    title: clip(message.title.replace(/[\\_|]/g, '\\$&'), TITLE_LENGTH),
    description: describe(chatText(message, DESCRIPTION_LENGTH - describe('').length)),
    color: COLORS[message.state],
  }
}

function readingOf({ body }: Answer): Reading {
  try {
    const { code, retry_after: seconds } = JSON.parse(body.toString()) as { code?: number; retry_after?: number }
    return REFUSALS[Number(code)] ?? { retryAfterMs: askedPauseMs(seconds) }
  } catch {
    return {}
  }
}

/** A channel's webhook. Discord publishes no rate, and tells in each answer how much room is left. */
export function discordChannel({ url, headers }: Omit<ChannelOf<'discord'>, 'type'>): Channel {
  const target = new URL(url)
  // These endings ask for other services' bodies.
  target.pathname = target.pathname.replace(/(\/webhooks\/\d+\/[^/]+)\/(slack|github)\/?$/, '$1')
  // Otherwise Discord answers with a success even if it does not keep the message.
  target.searchParams.set('wait', 'true')
  return {
    readers: 'people',
    intervalMs: 1000,
    async send(message, { signal }) {
      const body = JSON.stringify({ embeds: [embedOf(message)], allowed_mentions: { parse: [] } })
      const answer = await postJson(target, { headers, body, signal })
      checkAnswer(answer, readingOf(answer))
      const { 'x-ratelimit-remaining': remaining, 'x-ratelimit-reset-after': seconds } = answer.headers
      return remaining === '0' ? askedPauseMs(seconds) : 0
    },
  }
}
