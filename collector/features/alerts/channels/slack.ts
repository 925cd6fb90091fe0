import type { ChannelOf } from '../../../base/config/alert-channels.ts'
import { clip } from '../../../base/text.ts'
import { chatLink, chatText } from '../model/message.ts'
import type { Channel } from './channel.ts'
import { checkAnswer, postJson } from './http.ts'

// Slack refuses a block with more.
const HEADER_LENGTH = 150
const SECTION_LENGTH = 3000

/** What to mend, by the word that Slack answers with. */
const ADVICE: [RegExp, string][] = [
  [/^channel_is_archived$/, 'the Slack channel is archived, so restore it or make a webhook for another'],
  [/^(channel|user)_not_found$/, 'the Slack channel no longer exists, so make a webhook for another'],
  [
    /^(action_prohibited|posting_to_general_channel_denied)$/,
    "the workspace's admins have restricted posting there, so ask them or make a webhook for another channel",
  ],
  [
    /^(no_service(_id)?|no_active_hooks|no_team|team_disabled|invalid_token)$/,
    'Slack has no such webhook, so copy its URL again or make a new one',
  ],
]

function plain(text: string): object {
  return { type: 'plain_text', text, emoji: false }
}

/** An incoming webhook, which takes one message a second. Strangers' text goes only where Slack reads no markup. */
export function slackChannel({ url, headers }: Omit<ChannelOf<'slack'>, 'type'>): Channel {
  return {
    readers: 'people',
    intervalMs: 1000,
    async send(message, { signal }) {
      const body = JSON.stringify({
        text: message.title.replaceAll('&', '&amp;'),
        mrkdwn: false,
        unfurl_links: false,
        unfurl_media: false,
        blocks: [
          { type: 'header', text: plain(clip(message.title, HEADER_LENGTH)) },
          { type: 'section', text: plain(chatText(message, SECTION_LENGTH)) },
          {
            type: 'section',
            text: {
              type: 'mrkdwn',
              text: `<${chatLink(message)}|Open in didtrace>${message.problemUrl ? `  <${message.problemUrl}|Its problem>` : ''}`,
              verbatim: true,
            },
          },
        ],
      })
      const answer = await postJson(url, { headers, body, signal })
      const advice = ADVICE.find(([word]) => word.test(answer.body.toString().trim()))?.[1]
      checkAnswer(answer, advice ? { kind: 'setup', advice } : {})
    },
  }
}
